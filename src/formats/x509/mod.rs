//! X.509 keys: their certificates, and signatures over digests. Whether anybody trusts a
//! certificate is for the verifier to say, so no path is built here.

mod chain;
#[cfg(feature = "server")]
mod issue;
#[cfg(feature = "server")]
mod signer;
#[cfg(feature = "server")]
mod subject;

pub use chain::{Chain, SignerId};
#[cfg(feature = "server")]
pub(crate) use {
    issue::{Issuer, Profile},
    signer::Signer,
    subject::parse_subject,
};
