//! Bounded pools for work that would block the async threads, shared fairly between callers.

use super::Call;
pub use crate::protocol::budget::Lanes;
use crate::protocol::{
    Result,
    budget::{Budget, Holder, Size},
};

pub struct Pool {
    workers: Budget,
    /// One more worker, and the only one for urgent requests. Anyone can guess passwords with
    /// those, and must not get the other workers as well.
    urgent: Budget,
}

impl Pool {
    pub fn new(workers: usize) -> Self {
        let turns = |workers| Budget::new("turns", Size::in_turns(workers));
        Self { workers: turns(workers as u32), urgent: turns(1) }
    }

    /// How many jobs wait or run.
    pub fn depth(&self) -> usize {
        self.workers.depth() + self.urgent.depth()
    }

    /// Users take turns, and so do the lanes of one user.
    pub async fn run<T: Send + 'static>(
        &self,
        lane: &str,
        job: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let holder = Holder::current().with_credential(lane);
        let workers = if holder.is_urgent() { &self.urgent } else { &self.workers };
        let turn = workers.wait(&holder, 1).await?;
        let span = tracing::Span::current();
        tokio::task::spawn_blocking(move || {
            let _held = turn;
            span.in_scope(job)
        })
        .await?
    }
}

impl Call {
    /// Whose share the caller's work takes. A token's is a part of its user's.
    pub(crate) fn holder(&self) -> Holder {
        match self.actor() {
            Ok(actor) if actor.lane() == actor.id.as_str() => Holder::named(actor.name.as_str()),
            Ok(actor) => Holder::named(actor.name.as_str()).with_credential(actor.lane()),
            Err(_) => Holder::current(),
        }
    }
}
