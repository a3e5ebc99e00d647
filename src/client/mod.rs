//! The client: one HTTP connection pool, batches of files, and writing that loses nothing.
//! It may use `protocol`'s types, `formats` and `trust`. It blocks, and prints nothing.

mod approval;
mod batch;
mod certified;
mod check;
mod check_certified;
mod ci_job;
mod connection;
mod credentials;
mod error;
mod ima;
pub(crate) mod image;
mod in_place;
mod input;
mod module;
pub(crate) mod ostree;
mod output;
mod package;
mod pe;
mod plan;
mod repository;
mod request;
mod retry;
mod rpmsign;
mod several;
mod signing;
mod signing_keys;
mod transfer;

pub use approval::Patience;
pub use batch::{Tally, run_batch};
pub(crate) use certified::Certified;
pub use check::check;
pub(crate) use check_certified::check_any;
pub(crate) use ci_job::CiJob;
#[doc(hidden)]
pub use ci_job::CiJob as Job;
pub(crate) use connection::AnyKey;
pub use connection::{Connection, Settings};
pub use credentials::Credentials;
pub use error::{Error, Problem, Result};
pub use input::{Input, Source};
pub use output::Destination;
pub(crate) use plan::signed_below;
pub use plan::{Task, packages_below, plan};
pub(crate) use repository::Repository;
pub use request::Request;
pub use signing::{Done, Kind, Signing};
pub use transfer::Reply;
