//! Notices when the wall clock jumps, by comparing it with the monotonic one.
//!
//! A signature keeps its date for ever, so none is made right after a jump. A clock that jumps back
//! is believed at once, and one that stays is believed after a while, since the jump may have been
//! the correction.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use crate::protocol::{Error, Result, Time};

/// In seconds. A smaller step is an ordinary adjustment.
const LEAST_JUMP: i64 = 2 * Time::MINUTE;
const SETTLING_TIME: Duration = Duration::from_secs(60);

pub struct Clock {
    started: Instant,
    state: Mutex<State>,
}

struct State {
    believed: Setting,
    doubted: Option<Setting>,
}

/// One way in which the wall clock has been set.
#[derive(Clone, Copy)]
struct Setting {
    /// When this process started, by that clock.
    start: i64,
    since: Instant,
}

impl Default for Clock {
    fn default() -> Self {
        let started = Instant::now();
        let believed = Setting { start: Time::now().unix(), since: started };
        Self { started, state: Mutex::new(State { believed, doubted: None }) }
    }
}

impl Clock {
    /// Returns for how long the clock has run without a jump.
    pub fn require_steady(&self) -> Result<Duration> {
        let mut state = self.state();
        let start = Time::now().unix() - self.started.elapsed().as_secs() as i64;
        let agrees = |setting: &Setting| (start - setting.start).abs() < LEAST_JUMP;
        if !agrees(&state.believed) {
            let seconds = start - state.believed.start;
            let doubted = state.doubted.filter(agrees).unwrap_or_else(|| {
                tracing::error!(seconds, "the clock jumped; signing is paused");
                Setting { start, since: Instant::now() }
            });
            state.doubted = Some(doubted);
            if doubted.since.elapsed() < SETTLING_TIME {
                return Err(jumped(seconds));
            }
            tracing::warn!(seconds, "the clock has kept its new time, which is now believed");
            state.believed = doubted;
        }
        (state.believed.start, state.doubted) = (start, None);
        Ok(state.believed.since.elapsed())
    }

    /// For a signature by a key that was made at `created`. An earlier one would never verify.
    pub fn require_fit_to_sign(&self, created: Time, now: Time) -> Result<()> {
        self.require_steady()?;
        if now < created {
            return Err(Error::unavailable(format!(
                "The server's clock says {now}, which is before this key was made. Set the clock."
            )));
        }
        Ok(())
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn jumped(seconds: i64) -> Error {
    let (way, minutes) = (if seconds < 0 { "back" } else { "forward" }, (seconds.abs() + 30) / 60);
    Error::unavailable(format!(
        "The server's clock has jumped {way} by {minutes} minutes. This works again when the clock \
         is set back right, or has kept its new time for a minute."
    ))
}
