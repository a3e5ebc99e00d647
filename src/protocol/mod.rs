//! What is said to the vault, and how it travels: typed operations, the values in them, and
//! (in `wire`) their bytes. It may use `formats` and `trust`; it decides nothing.

pub(crate) mod audit_log;
#[cfg_attr(not(feature = "server"), allow(dead_code, unused_imports))]
pub(crate) mod budget;
mod caller;
mod error;
pub(crate) mod kinds;
pub mod metrics;
mod names;
mod operation;
pub mod ops;
mod payload;
mod secret;
#[cfg(feature = "server")]
pub(crate) mod snippet;
mod spool;
mod spool_file;
mod time;
pub(crate) mod typed;
#[cfg(feature = "server")]
pub mod wire;

pub use caller::{Caller, Credential, Vouched};
pub use error::{Code, Error, Result};
pub use names::{Id, KeyName, Label, UserName};
pub(crate) use operation::operation;
pub use operation::{Operation, Page, PageLimit, Request, Response, Subject};
pub use payload::Payload;
pub use secret::{Passphrase, Password, Secret};
pub use spool::{BLOCK, Spool, Stage};
pub use time::Time;
