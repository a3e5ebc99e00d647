//! Chancery, a self-hosted signing service. This library is the inside of the `chancery` binary,
//! public so that the tests and the benchmark can reach it; `docs/architecture.md` has the map.

pub mod adapter;
pub mod bridge;
pub mod changeset;
pub mod cli;
pub mod client;
mod formats;
mod former_paths;
pub mod protocol;
mod text_file;
pub mod trust;
pub mod vault;
pub mod web;

#[doc(hidden)]
pub use former_paths::*;
