//! Subversion manifests and their signatures: made on the client, enforced by hooks, checked later.
//! It drives the stock Subversion programs, and uses `trust` and nothing above it.

mod authors;
mod commit;
pub mod dump;
mod error;
pub mod hooks;
mod manifest;
mod parallel;
mod policy;
mod signature;
mod stamp;
pub mod svn;
mod timeline;
mod update;
pub(crate) mod urls;
pub mod verify;
pub mod working;

pub use authors::Authors;
pub use commit::Commit;
pub use error::{Error, Result};
pub use manifest::{Changes, Manifest};
pub use stamp::{Digest, Link, Stamp};
pub use update::Update;

/// Where a revision keeps its signature.
const SIGNATURE: &str = "svn:signature";
/// How the signature travels, since a stock client will not send an `svn:` revision property.
const SIGNATURE_IN_TRANSIT: &str = "chancery:signature";
const AUTHOR: &str = "svn:author";
const DATE: &str = "svn:date";
const LOG: &str = "svn:log";
