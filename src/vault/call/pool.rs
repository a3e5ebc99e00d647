//! Bounded pools for work that would block the async threads, shared fairly between callers.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError, Weak},
};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::protocol::{Code, Error, Result};

/// How many of one caller's jobs may wait or run at once.
const LANE_LIMIT: usize = 1024;

/// A caller first waits in a lane of their own, which lets only as many jobs into the common
/// queue as there are workers. So another caller waits for one round, however long the batch.
pub struct Pool {
    workers: Arc<Semaphore>,
    lanes: Lanes,
}

impl Pool {
    pub fn new(workers: usize) -> Self {
        Self { workers: Arc::new(Semaphore::new(workers)), lanes: Lanes::new(workers) }
    }

    /// How many jobs wait or run: each holds on to its lane.
    pub fn depth(&self) -> usize {
        let open = self.lanes.open.lock().unwrap_or_else(PoisonError::into_inner);
        open.values().map(Weak::strong_count).sum()
    }

    pub async fn run<T: Send + 'static>(
        &self,
        lane: &str,
        job: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let place = self.lanes.enter(lane).await?;
        let worker = self.workers.clone().acquire_owned().await.map_err(Error::internal)?;
        let span = tracing::Span::current();
        tokio::task::spawn_blocking(move || {
            let _held = (place, worker);
            span.in_scope(job)
        })
        .await?
    }
}

/// A first-come, first-served queue for each name, which exists while someone is in it.
pub struct Lanes {
    width: usize,
    open: Mutex<HashMap<String, Weak<Semaphore>>>,
}

impl Lanes {
    pub fn new(width: usize) -> Self {
        Self { width, open: Mutex::default() }
    }

    pub async fn enter(&self, name: &str) -> Result<OwnedSemaphorePermit> {
        let lane = self.lane(name);
        if Arc::strong_count(&lane) > LANE_LIMIT {
            let message =
                format!("You have over {LANE_LIMIT} requests waiting. Send fewer at once.");
            return Err(Error::new(Code::Busy, message).retry_after(1));
        }
        lane.acquire_owned().await.map_err(Error::internal)
    }

    fn lane(&self, name: &str) -> Arc<Semaphore> {
        let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
        open.get(name).and_then(Weak::upgrade).unwrap_or_else(|| {
            open.retain(|_, lane| lane.strong_count() > 0);
            let lane = Arc::new(Semaphore::new(self.width));
            open.insert(name.to_owned(), Arc::downgrade(&lane));
            lane
        })
    }
}
