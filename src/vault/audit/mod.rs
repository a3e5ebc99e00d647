//! The audit log: rows chained by hash, durable before what they record is reported.

mod chain;
mod days;
mod list;
mod recorder;

pub use chain::{GENESIS, append, hash, read_row};
pub use recorder::{Entry, Recorder};

use super::dispatch::{Handler, handler};
use crate::protocol::ops::audit::ListAudit;

pub(super) const OPERATIONS: &[Handler] = &[handler::<ListAudit>()];
