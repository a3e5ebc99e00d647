//! Limits on how many uploads are under way, which bound their memory and spool files.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    time::timeout,
};

use crate::protocol::{Code, Error, Result};

const IN_ALL: usize = 256;
/// Half, so that one caller's slow uploads leave room for the others.
const PER_CALLER: usize = 128;
const LARGE: u64 = 1024 * 1024;
const LARGE_IN_MEMORY: usize = 4;
const TURN_WAIT: Duration = Duration::from_secs(10);

type Counts = Arc<Mutex<HashMap<String, usize>>>;

pub struct Slots {
    counts: Counts,
    turns: Arc<Semaphore>,
}

pub struct Slot {
    counts: Counts,
    lane: String,
    turns: Arc<Semaphore>,
    turn: Option<OwnedSemaphorePermit>,
}

impl Default for Slots {
    fn default() -> Self {
        Self { counts: Counts::default(), turns: Arc::new(Semaphore::new(LARGE_IN_MEMORY)) }
    }
}

impl Slots {
    pub fn take(&self, lane: String) -> Result<Slot> {
        let mut counts = self.counts.lock().unwrap_or_else(PoisonError::into_inner);
        let cause = if counts.get(&lane).is_some_and(|own| *own >= PER_CALLER) {
            format!("You have {PER_CALLER} uploads under way. Send fewer at once.")
        } else if counts.values().sum::<usize>() >= IN_ALL {
            format!("The server has {IN_ALL} uploads under way. Retry in a moment.")
        } else {
            *counts.entry(lane.clone()).or_default() += 1;
            return Ok(Slot {
                counts: self.counts.clone(),
                lane,
                turns: self.turns.clone(),
                turn: None,
            });
        };
        Err(Error::new(Code::Busy, cause).retry_after(1))
    }
}

impl Slot {
    /// Large headers and texts are worked on in memory, so they take turns.
    pub async fn hold_in_memory(&mut self, bytes: u64) -> Result<()> {
        if bytes > LARGE && self.turn.is_none() {
            let turn =
                timeout(TURN_WAIT, self.turns.clone().acquire_owned()).await.map_err(|_| {
                    let cause = "The server is busy with other large inputs. Retry in a moment.";
                    Error::new(Code::Busy, cause).retry_after(5)
                })?;
            self.turn = Some(turn.map_err(Error::internal)?);
        }
        Ok(())
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let mut counts = self.counts.lock().unwrap_or_else(PoisonError::into_inner);
        counts.entry(self.lane.clone()).and_modify(|count| *count -= 1);
        counts.retain(|_, count| *count > 0);
    }
}
