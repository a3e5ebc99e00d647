//! Every operation, with its fields and its reply. `vault` says who may ask for each.

pub mod approvals;
pub mod audit;
pub mod certificates;
pub(crate) mod checkpoints;
#[cfg(feature = "server")]
pub(crate) mod client_cas;
pub mod grants;
pub(crate) mod health;
pub(crate) mod hsms;
pub mod invites;
pub(crate) mod key_certificates;
pub mod keys;
pub mod overview;
pub mod revocation;
pub(crate) mod rotation;
pub mod rules;
pub mod second_factor;
pub mod servers;
pub mod sessions;
pub mod signing;
pub mod status;
pub mod tokens;
pub mod users;
pub mod verification;
pub mod workloads;

// Paths that earlier releases had.

#[doc(hidden)]
pub mod custody {
    pub use super::keys::{DeletedKey, ExportKey, ListDeletedKeys, UndeleteKey};
}

#[doc(hidden)]
pub mod proof {
    pub use super::checkpoints::*;
}

#[doc(hidden)]
pub mod watch {
    pub use super::health::*;
}
