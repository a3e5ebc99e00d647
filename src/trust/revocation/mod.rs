//! Revocation: the eight-bit policy, what is known already, and the search for a fresh answer
//! by OCSP and CRL. It contacts only addresses that a trusted CA or an admin wrote.

mod check;
mod download;
mod fetch;
mod knowledge;
mod local;
mod ocsp;
mod policy;
mod status;

pub(super) use check::Checker;
pub use fetch::read_limited;
pub use knowledge::{Knowledge, Memory, Record};
pub use policy::{Policy, Settings};
pub use status::{Mechanism, Revocation, Status};
