//! Every operation, with its fields and its reply. `vault` says who may ask for each.

pub mod approvals;
pub mod audit;
pub mod certificates;
pub mod custody;
pub mod grants;
pub mod invites;
pub mod keys;
pub mod overview;
pub mod proof;
pub mod revocation;
pub mod rules;
pub mod second_factor;
pub mod servers;
pub mod sessions;
pub mod signing;
pub mod status;
pub mod tokens;
pub mod users;
pub mod verification;
pub mod watch;
pub mod workloads;
