//! X.509: paths, revocation, proxies and remembered servers. OpenSSL parses and validates paths;
//! the policy is ours. It uses no module above it and holds no SQL.

mod bundle;
mod certificate;
pub mod client;
mod crl;
mod error;
mod ffi;
mod identity;
#[cfg(feature = "server")]
mod own_chain;
mod path;
mod printable;
pub mod proxy;
mod report;
pub mod revocation;
pub mod time;
pub mod tls;
mod verdict;
mod verifier;

pub use bundle::{Bundle, leaf_first, parse_presented, read_certificates, read_file};
pub use certificate::{Certificate, Fingerprint};
pub use crl::Crl;
pub use error::Error;
pub use identity::Identity;
pub use printable::printable;
pub(crate) use printable::{is_hidden_in_lines, printable_lines};
pub use proxy::Rights;
pub use report::{Report, ReportedLink, ReportedProblem, Summary};
pub use revocation::{Policy, Settings, read_limited};
pub use verdict::{Accepted, Link, Problem, ProblemKind, Rejected, Role, Verdict};
pub use verifier::{CHAIN_LIMIT, Purpose, Verifier, When};
#[cfg(feature = "server")]
pub(crate) use {bundle::armor, identity::parse_key_file, own_chain::own_chain};
