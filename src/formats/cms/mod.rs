//! CMS signatures (RFC 5652) with one signer: the bare kind that ends a kernel module, and
//! Authenticode's. Whether a certificate is trusted is for the verifier to say.

mod authenticode;
mod hash;
mod signature;
mod structures;
mod timestamp;
mod write;

pub use hash::Hash;
pub use signature::{MAX_SIGNATURE, Signature};
#[cfg(feature = "server")]
pub(crate) use write::sign_detached;
