//! When a failed call is worth another try, and after how long.

use std::time::Duration;

use super::Error;
use crate::protocol::Code;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);
/// A server that asks for a longer wait than this is taken to have refused.
const LONGEST_REQUESTED_PAUSE: Duration = Duration::from_secs(60);

/// The pause before the next try, after `retries` earlier ones. `None` means give up.
pub(super) fn pause(error: &Error, repeatable: bool, retries: u32) -> Option<Duration> {
    let requested = match error {
        Error::Unreachable { .. } => None,
        Error::Lost(_) if repeatable => None,
        Error::Refused(problem) if problem.is(&[Code::HsmPinRefused]) => return None,
        Error::Refused(problem) if matches!(problem.status, 429 | 503) => problem.retry_after,
        Error::Refused(problem) if matches!(problem.status, 408 | 502 | 504) && repeatable => None,
        _ => return None,
    };
    let requested = requested.unwrap_or_default();
    let back_off = back_off(retries);
    (requested <= LONGEST_REQUESTED_PAUSE).then(|| back_off.max(requested) + jitter(back_off))
}

pub(super) fn back_off(retries: u32) -> Duration {
    FIRST_PAUSE.saturating_mul(2u32.saturating_pow(retries)).min(LONGEST_PAUSE)
}

/// Up to a quarter more, so that jobs which failed together do not return together.
fn jitter(pause: Duration) -> Duration {
    let mut random = [0];
    // Without randomness, the pause is merely unjittered.
    let _ = openssl::rand::rand_bytes(&mut random);
    pause * u32::from(u8::from_be_bytes(random)) / 1024
}
