//! The vault: users, keys, grants, tokens and the audit log. It makes every decision and holds all
//! the SQL. It may use `protocol`, `formats` and `trust`, and knows nothing of HTTP.
//!
//! Its areas use each other in one direction only. `docs/architecture.md` gives their order.

pub mod audit;
pub mod backup;
mod call;
pub mod db;
mod dispatch;
mod former_paths;
mod health;
pub(crate) mod hsm;
mod identity;
pub(crate) mod keyring;
mod keys;
mod policy;
mod reports;
mod signing;
pub(crate) mod sigul;
mod trust_store;

pub use call::Settings;
pub use dispatch::Vault;
#[doc(hidden)]
pub use former_paths::*;
pub(crate) use health::Rehearsal;
pub use health::checkup;
pub(crate) use health::hsms::{examine_hsms, keys_in_hsms};
pub use keyring::{KdfCost, MasterKey, MasterKeys};
pub use keys::purge as purge_deleted_keys;
