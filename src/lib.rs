//! Chancery, a self-hosted signing service. This library is the inside of the `chancery` binary,
//! public so that the tests and the benchmark can reach it; `docs/architecture.md` has the map.

#[cfg(feature = "server")]
pub mod adapter;
#[cfg(feature = "server")]
pub mod bridge;
pub mod changeset;
pub mod cli;
pub mod client;
#[doc(hidden)]
pub mod formats;
mod former_paths;
pub mod protocol;
mod text_file;
pub mod trust;
#[cfg(feature = "server")]
pub mod vault;
#[cfg(feature = "server")]
pub mod web;

#[doc(hidden)]
pub use former_paths::*;
