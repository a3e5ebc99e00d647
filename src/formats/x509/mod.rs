//! X.509 keys: their certificates, and signatures over digests. Whether anybody trusts a
//! certificate is for the verifier to say, so no path is built here.

mod chain;
#[cfg(feature = "server")]
mod issue;
#[cfg(feature = "server")]
mod signer;
mod subject;

pub use chain::{Chain, SignerId};
pub use subject::parse_subject;
#[cfg(feature = "server")]
pub(crate) use {
    issue::{Issuer, Profile},
    signer::Signer,
};
