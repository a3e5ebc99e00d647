//! CMS signatures (RFC 5652) with one signer: the bare kind that ends a kernel module, and
//! Authenticode's. Whether a certificate is trusted is for the verifier to say.

mod authenticode;
mod hash;
#[cfg(feature = "server")]
mod sign;
mod signature;
mod structures;
mod timestamp;
mod write;

pub use hash::Hash;
#[cfg(feature = "server")]
pub(crate) use sign::sign_detached;
pub use signature::{MAX_SIGNATURE, Signature};
