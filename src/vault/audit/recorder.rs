//! Group commit: rows that arrive while one sync is under way share the next.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use tokio::sync::{mpsc, oneshot};

use super::chain::Tip;
use crate::{
    protocol::{Error, Id, Result, Time, ops::audit::Event},
    vault::{
        approvals::Ticket,
        db::{Db, Sql, args},
        rules::{Ledger, Quota},
        signing::Basis,
    },
};

const GROUP_LIMIT: usize = 256;

/// Callers who never proved who they are get this many rows a minute, so they cannot fill the disk.
const STRANGER_ROWS: u32 = 120;

pub struct Entry {
    pub time: Time,
    pub event: Event,
    /// The key that made a signature, when the row records one.
    pub signed_with: Option<Id>,
    /// The token that was used for it.
    pub token: Option<Id>,
    /// What must still hold for it to leave.
    pub basis: Option<Basis>,
    /// The hourly limits that it counts against.
    pub quotas: Vec<Quota>,
    /// The approval that it uses up.
    pub ticket: Option<Ticket>,
}

impl Entry {
    pub fn new(time: Time, event: Event) -> Self {
        Self {
            time,
            event,
            signed_with: None,
            token: None,
            basis: None,
            quotas: Vec::new(),
            ticket: None,
        }
    }

    /// Takes what the signature needs, or returns why it must not leave.
    /// `confirmed` spares a batch from having the same basis checked for each of its rows.
    async fn claim(
        &mut self,
        tx: &Sql,
        ledger: &mut Ledger,
        confirmed: &mut Vec<Basis>,
    ) -> Result<Option<Error>> {
        if let Some(basis) = self.basis.take()
            && !confirmed.iter().any(|other| basis.is_like(other))
        {
            match basis.confirm(tx).await {
                Ok(()) => confirmed.push(basis),
                Err(error) if error.code.is_service_fault() => return Err(error),
                Err(refusal) => return Ok(Some(refusal)),
            }
        }
        let refusal = match (ledger.refusal(tx, &self.quotas).await?, &self.ticket) {
            (None, Some(ticket)) => ticket.spend(tx, self.time).await?,
            (refusal, _) => refusal,
        };
        if refusal.is_none() {
            ledger.spend(&self.quotas);
        }
        Ok(refusal)
    }
}

type Waiting = (Entry, oneshot::Sender<Result<i64>>);

pub struct Recorder {
    queue: mpsc::Sender<Waiting>,
    strangers: Mutex<(Instant, u32)>,
}

impl Recorder {
    pub fn start(db: Db) -> Self {
        let (queue, mut waiting) = mpsc::channel::<Waiting>(GROUP_LIMIT * 4);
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
    pub async fn record(&self, entry: Entry) -> Result<i64> {
        let (done, result) = oneshot::channel();
        self.queue.send((entry, done)).await.map_err(Error::internal)?;
        result.await.map_err(Error::internal)?
    }

    /// How many rows wait for the next group.
    pub fn depth(&self) -> usize {
        self.queue.max_capacity() - self.queue.capacity()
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

/// Each entry has a result of its own, so that one can be turned down without the others.
async fn write(db: &Db, entries: Vec<Entry>) -> Result<Vec<Result<i64>>> {
    let tx = db.begin().await?;
    let mut tip = Tip::read(&tx).await?;
    let mut results = Vec::with_capacity(entries.len());
    let mut signatures = BTreeMap::<_, i64>::new();
    let mut tokens = BTreeSet::new();
    let quotas = entries.iter().flat_map(|entry| &entry.quotas).collect();
    let mut ledger = Ledger::book(&tx, Time::now(), quotas).await?;
    let mut confirmed = Vec::new();
    for mut entry in entries {
        if let Some(refusal) = entry.claim(&tx, &mut ledger, &mut confirmed).await? {
            results.push(Err(refusal));
            continue;
        }
        let Entry { time, event, signed_with, token, .. } = entry;
        results.push(Ok(tip.append(&tx, time, event).await?));
        tokens.extend(token.map(|token| (time, token)));
        if let Some(key) = signed_with {
            *signatures.entry((time.unix() / Time::DAY, key)).or_default() += 1;
        }
    }
    ledger.close(&tx).await?;
    for (time, token) in tokens {
        tx.execute("UPDATE tokens SET last_used = $1 WHERE id = $2", args![time, token]).await?;
    }
    for ((day, key), count) in signatures {
        let statement = "INSERT INTO daily_signatures VALUES ($1, $2, $3) ON CONFLICT (day, key_id) \
            DO UPDATE SET signatures = daily_signatures.signatures + excluded.signatures";
        tx.execute(statement, args![day, key, count]).await?;
        let statement = "INSERT INTO daily_totals VALUES ($1, $2) ON CONFLICT (day) \
            DO UPDATE SET signatures = daily_totals.signatures + excluded.signatures";
        tx.execute(statement, args![day, count]).await?;
    }
    tx.commit().await?;
    Ok(results)
}
