//! Running the stock Subversion programs, and reading what they print.

mod client;
mod info;
mod process;
mod repository;
pub(super) mod xml;

use std::collections::BTreeMap;

pub use client::Client;
pub(super) use client::{decoded, literal, url, url_of};
pub(super) use info::Info;
pub(super) use process::Process;
pub use repository::Repository;

/// Properties of a node or a revision, as they are stored.
pub type Properties = BTreeMap<String, Vec<u8>>;
