//! Waiting for approval. A call that gets 202 can wait for the approvers, and is then sent again.

use std::{
    collections::HashSet,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    thread,
    time::{Duration, Instant},
};

use reqwest::Method;

use super::{Connection, Error, Problem, Request, Result};
use crate::protocol::{
    Id,
    ops::approvals::{Approval, ApprovalState},
};

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(3);

#[derive(Default)]
pub struct Patience {
    /// No call waits beyond this. Without it, none waits at all.
    until: Option<Instant>,
    postponed: AtomicBool,
    announced: Mutex<HashSet<Id>>,
}

impl Patience {
    pub fn new(wait: Option<Duration>) -> Self {
        Self { until: wait.map(|wait| Instant::now() + wait), ..Self::default() }
    }

    /// While a batch is being put before the approvers, no call of it waits.
    pub fn postpone(&self, postponed: bool) {
        self.postponed.store(postponed, Ordering::Relaxed);
    }

    pub fn is_set(&self) -> bool {
        self.until.is_some()
    }

    /// Returns once the call that met `problem` is worth sending again.
    pub(super) fn wait(&self, connection: &Connection, problem: Problem) -> Result<()> {
        let until = self.until.filter(|_| !self.postponed.load(Ordering::Relaxed));
        let (Some(until), Some(id)) = (until, problem.approval.clone()) else {
            return Err(problem.into());
        };
        let url = format!("{}/approvals/{id}", connection.origin());
        if self.announced.lock().unwrap_or_else(PoisonError::into_inner).insert(id.clone()) {
            connection.notify(&format!("waiting for approval at {url}"));
        }
        let (poll, mut pause) =
            (Request::api(Method::GET, &["approvals", id.as_str()]), FIRST_PAUSE);
        loop {
            let Approval { state, closed_by, .. } = connection.json(&poll)?;
            let outcome = match state {
                ApprovalState::Approved | ApprovalState::Used => return Ok(()),
                ApprovalState::Pending if Instant::now() < until => {
                    thread::sleep(pause);
                    pause = LONGEST_PAUSE.min(pause * 2);
                    continue;
                }
                ApprovalState::Pending => "still waits; run this again once it is approved".into(),
                ApprovalState::Expired => "has expired".into(),
                ApprovalState::Rejected | ApprovalState::Withdrawn => {
                    let by = closed_by.map(|user| format!(" by {user}")).unwrap_or_default();
                    format!("was {}{by}", state.name())
                }
            };
            return Err(Error::NotApproved(format!("the request at {url} {outcome}")));
        }
    }
}
