//! The vault's view of its own health: readiness, metrics, and what `doctor` finds.

pub mod checkup;
pub(crate) mod hsms;
mod metrics;
mod readiness;
mod rehearsal;

pub use readiness::Readiness;
pub use rehearsal::Rehearsal;

use crate::{
    protocol::ops::health::{CheckReady, GetMetrics},
    vault::call::{Handler, handler},
};

pub static OPERATIONS: &[Handler] = &[handler::<CheckReady>(), handler::<GetMetrics>()];
