//! The audit log: rows chained by hash, durable before what they record is reported. It may use
//! `db`.

mod chain;
pub(crate) mod checkpoints;
mod days;
pub(crate) mod index;
mod pasted;
mod recorder;
pub(super) mod search;
mod totals;

pub use chain::{append, read_row};
pub(super) use recorder::Claim;
pub use recorder::{Entry, Recorder};

#[doc(hidden)]
pub use crate::protocol::audit_log::hash::{GENESIS, hash};
pub(super) use totals::MOST_IN_A_DAY;
