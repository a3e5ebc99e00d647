//! Whether a signature could be made now. Reading proves too little: a full disk still reads.

use std::time::{Duration, Instant};

use tokio::sync::Mutex;

use crate::{
    protocol::{
        Error, Id, Result,
        ops::{
            health::CheckReady,
            status::{GetStatus, Status},
        },
    },
    vault::{
        call::{Access, Call, Perform},
        db::{Db, args},
    },
};

/// Anyone may ask, so one write answers all who do for this long.
const GOOD_FOR: Duration = Duration::from_secs(1);
const ANSWER_TIME: Duration = Duration::from_secs(5);
/// A disk that is too full for an audit row can have room for a small probe, but not for this.
const BULK: usize = 256 * 1024;

/// The last probe, and how it went.
#[derive(Default)]
pub struct Readiness(Mutex<Option<(Instant, Result<()>)>>);

impl Perform for CheckReady {
    const ACCESS: Access = Access::Anyone;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Status> {
        let check = async {
            call.vault.clock.require_steady()?;
            call.vault.part::<Readiness>()?.probe(call.db()).await?;
            GetStatus {}.perform(call).await
        };
        let late = |_| Error::unavailable("The database does not answer in time.");
        tokio::time::timeout(ANSWER_TIME, check).await.map_err(late)?
    }
}

impl Readiness {
    async fn probe(&self, db: &Db) -> Result<()> {
        let mut last = self.0.lock().await;
        let troubled = db.take_trouble();
        match &*last {
            Some((at, Ok(()))) if at.elapsed() < GOOD_FOR && !troubled => return Ok(()),
            Some((at, Err(error))) if at.elapsed() < GOOD_FOR => return Err(error.clone()),
            _ => {}
        }
        let in_doubt = troubled || matches!(*last, Some((_, Err(_))));
        let word = Id::random()?.to_string();
        let content = word.repeat(if in_doubt { BULK / word.len() } else { 1 });
        let result = write(db, content).await;
        *last = Some((Instant::now(), result.clone()));
        result
    }
}

async fn write(db: &Db, content: String) -> Result<()> {
    let statement = "INSERT INTO readiness_probe VALUES (1, $1) \
        ON CONFLICT (id) DO UPDATE SET content = excluded.content";
    db.write(statement, args![content]).await.map(drop)
}
