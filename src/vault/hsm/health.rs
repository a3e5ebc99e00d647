//! What is known of an HSM's state, from regular probes and from its use. A probe needs no PIN.
//! After a fault, requests are refused at once for a moment, so that none queues behind it.

use std::{
    sync::{Arc, Weak},
    thread,
    time::{Duration, Instant},
};

use super::{
    Hsm,
    message::{Fault, Obstacle, Request},
    worker::{Worker, lock},
};
use crate::protocol::ops::hsms::HsmState;

const BETWEEN_PROBES: Duration = Duration::from_secs(5);
const PAUSE_WHEN_GONE: Duration = Duration::from_millis(500);
const PAUSE_WHEN_SILENT: Duration = Duration::from_secs(5);
/// An HSM can answer probes and yet hang when it signs, so that is remembered.
const SILENCE_SHOWN: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(super) struct Health {
    /// What the last probe or login found. `None` before the first.
    found: Option<Result<(), Fault>>,
    last_silence: Option<Instant>,
    /// Until then, each request gets this fault.
    pause: Option<(Instant, Fault)>,
}

impl Hsm {
    /// With a sentence that says why, unless it is ready. That may name the module's path.
    pub fn state(&self) -> (HsmState, Option<String>) {
        let health = lock(&self.health);
        let is_silent = health.last_silence.is_some_and(|at| at.elapsed() < SILENCE_SHOWN);
        let (state, cause) = match &health.found {
            Some(Err(Fault::Lost(cause))) => (HsmState::Down, cause.as_str()),
            Some(Err(Fault::Locked(cause))) => (HsmState::Locked, cause.as_str()),
            None if !is_silent => return (HsmState::Unknown, None),
            Some(Ok(())) if !is_silent => return (HsmState::Ready, None),
            _ => (HsmState::Down, "does not answer in time"),
        };
        (state, Some(format!("The HSM {} {cause}.", self.name)))
    }

    /// Probes it for as long as it is in use.
    pub fn watch(self: &Arc<Self>) {
        let hsm = Arc::downgrade(self);
        thread::spawn(move || {
            let mut worker = None;
            while let Some(hsm) = Weak::upgrade(&hsm) {
                worker = hsm.probe_with(worker);
                hsm.end_idle_logins();
                drop(hsm);
                thread::sleep(BETWEEN_PROBES);
            }
        });
    }

    pub fn probe(&self) {
        self.probe_with(None);
    }

    /// Returns the worker, if it can serve for the next probe.
    fn probe_with(&self, last: Option<Worker>) -> Option<Worker> {
        let ask = |worker: Worker| {
            worker.ask::<Obstacle>(&Request::Probe, self.patience).map(|found| (worker, found))
        };
        let probed = match last.map(ask) {
            Some(Ok(probed)) => Ok(probed),
            Some(Err(Fault::Silent)) => Err(Fault::Silent),
            _ => Worker::open(&self.uri, None, 1, self.patience).and_then(ask),
        };
        self.record(match &probed {
            Ok((_, None)) => Ok(()),
            Ok((_, Some(obstacle))) => Err(Fault::Locked(obstacle.clone())),
            Err(fault) => Err(fault.clone()),
        });
        probed.ok().filter(|(_, obstacle)| obstacle.is_none()).map(|(worker, _)| worker)
    }

    pub(super) fn require_no_pause(&self) -> Result<(), Fault> {
        match &lock(&self.health).pause {
            Some((until, fault)) if Instant::now() < *until => Err(fault.clone()),
            _ => Ok(()),
        }
    }

    pub(super) fn note_signature(&self) {
        lock(&self.health).last_silence = None;
    }

    pub(super) fn note_login(&self) {
        lock(&self.health).pause = None;
        self.record(Ok(()));
    }

    pub(super) fn note_failed_login(&self, fault: &Fault) {
        lock(&self.health).pause = Some((Instant::now() + PAUSE_WHEN_GONE, fault.clone()));
        self.note_if_silent(fault);
        self.record(Err(fault.clone()));
    }

    pub(super) fn note_if_silent(&self, fault: &Fault) {
        if matches!(fault, Fault::Silent) {
            tracing::warn!(hsm = self.name, "an HSM did not answer in time");
            let (mut health, now) = (lock(&self.health), Instant::now());
            health.last_silence = Some(now);
            health.pause = Some((now + PAUSE_WHEN_SILENT, Fault::Silent));
        }
    }

    fn record(&self, found: Result<(), Fault>) {
        let before = self.state();
        lock(&self.health).found = Some(found);
        match self.state() {
            now if now == before => {}
            (_, None) => tracing::info!(hsm = self.name, "an HSM is ready"),
            (_, Some(cause)) => tracing::warn!(hsm = self.name, cause, "an HSM is not ready"),
        }
    }
}
