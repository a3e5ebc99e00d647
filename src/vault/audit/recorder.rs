//! Group commit: rows that arrive while one sync is under way share the next. A row can come with a
//! claim, which is settled in the same transaction. What a claim means is not known here.

use std::{
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use tokio::sync::{mpsc, oneshot};

use super::{chain::Tip, totals::Totals};
use crate::{
    protocol::{Error, Id, Result, Time, ops::audit::Event},
    vault::db::{Db, Sql},
};

const GROUP_LIMIT: usize = 256;
/// Callers who never proved who they are get this many rows a minute, so they cannot fill the disk.
const STRANGER_ROWS: u32 = 120;

pub struct Entry<C = ()> {
    pub time: Time,
    pub event: Event,
    /// The key that made a signature, when the row records one.
    pub signed_with: Option<Id>,
    /// The token that was used for it.
    pub token: Option<Id>,
    pub claim: C,
}

/// What must be granted for a row to be written.
pub trait Claim: Send + Sync + Sized + 'static {
    /// Gives each entry of a group its verdict, in order. An error of its own fails them all.
    fn settle(
        tx: &Sql,
        group: &[Entry<Self>],
    ) -> impl Future<Output = Result<Vec<Result<()>>>> + Send;
}

impl Claim for () {
    async fn settle(_: &Sql, group: &[Entry]) -> Result<Vec<Result<()>>> {
        Ok(vec![Ok(()); group.len()])
    }
}

impl Entry {
    pub fn new(time: Time, event: Event) -> Self {
        Self { time, event, signed_with: None, token: None, claim: () }
    }

    pub(in crate::vault) fn claiming<C>(self, claim: C) -> Entry<C> {
        let Self { time, event, signed_with, token, claim: () } = self;
        Entry { time, event, signed_with, token, claim }
    }
}

type Waiting<C> = (Entry<C>, oneshot::Sender<Result<i64>>);

pub struct Recorder<C = ()> {
    queue: mpsc::Sender<Waiting<C>>,
    strangers: Mutex<(Instant, u32)>,
}

impl Recorder {
    /// For rows that claim nothing.
    pub fn start(db: Db) -> Self {
        Self::with_claims(db)
    }

    pub fn has_room_for_a_stranger(&self) -> bool {
        let mut window = self.strangers.lock().unwrap_or_else(PoisonError::into_inner);
        if window.0.elapsed() >= Duration::from_secs(60) {
            *window = (Instant::now(), 0);
        }
        window.1 = window.1.saturating_add(1);
        window.1 <= STRANGER_ROWS
    }
}

impl<C: Claim> Recorder<C> {
    pub(in crate::vault) fn with_claims(db: Db) -> Self {
        let (queue, mut waiting) = mpsc::channel::<Waiting<C>>(GROUP_LIMIT * 4);
        tokio::spawn(async move {
            let mut group = Vec::new();
            while waiting.recv_many(&mut group, GROUP_LIMIT).await > 0 {
                let (entries, callers): (Vec<_>, Vec<_>) = group.drain(..).unzip();
                let count = entries.len();
                let results = write(&db, entries).await.unwrap_or_else(|e| vec![Err(e); count]);
                for (caller, result) in callers.into_iter().zip(results) {
                    // The row stands whether or not anyone still waits for it.
                    let _ = caller.send(result);
                }
            }
        });
        Self { queue, strangers: Mutex::new((Instant::now(), 0)) }
    }

    /// Returns the row's id once it is durable.
    pub async fn record(&self, entry: Entry<C>) -> Result<i64> {
        let (done, result) = oneshot::channel();
        self.queue.send((entry, done)).await.map_err(Error::internal)?;
        result.await.map_err(Error::internal)?
    }

    /// How many rows wait for the next group.
    pub fn depth(&self) -> usize {
        self.queue.max_capacity() - self.queue.capacity()
    }
}

/// Each entry has a result of its own, so that one can be turned down without the others.
async fn write<C: Claim>(db: &Db, entries: Vec<Entry<C>>) -> Result<Vec<Result<i64>>> {
    let tx = db.begin().await?;
    let verdicts = C::settle(&tx, &entries).await?;
    let (mut tip, mut totals) = (Tip::read(&tx).await?, Totals::default());
    let mut results = Vec::with_capacity(entries.len());
    for (Entry { time, event, signed_with, token, .. }, verdict) in
        entries.into_iter().zip(verdicts)
    {
        results.push(match verdict {
            Ok(()) => {
                totals.count(time, signed_with, token);
                Ok(tip.append(&tx, time, event).await?)
            }
            Err(refusal) => Err(refusal),
        });
    }
    totals.store(&tx).await?;
    tx.commit().await?;
    Ok(results)
}
