//! The vault's view of its own health: the clock, readiness and metrics.

pub mod checkup;
mod clock;
mod metrics;
mod readiness;

pub use clock::Clock;
pub use metrics::Metrics;
pub use readiness::Readiness;

use super::dispatch::{Handler, handler};
use crate::protocol::ops::watch::{CheckReady, GetMetrics};

pub(super) const OPERATIONS: &[Handler] = &[handler::<CheckReady>(), handler::<GetMetrics>()];
