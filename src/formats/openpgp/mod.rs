//! OpenPGP keys and signatures, as pure functions over readers and writers. The clock is passed in.
//! Sequoia reads and writes the packets, and OpenSSL hashes bulk data. Private keys are elsewhere.

mod algorithm;
pub(crate) mod armor;
#[cfg(feature = "server")]
pub(crate) mod bindings;
mod canonical;
mod checker;
mod cleartext;
pub(crate) mod derivation;
mod digest;
mod encryption;
pub(crate) mod error;
mod inline;
pub(crate) mod key_file;
mod listing;
#[cfg(feature = "server")]
pub(crate) mod own_key;
pub(crate) mod packets;
pub(crate) mod public;
mod public_half;
#[cfg(feature = "server")]
pub(crate) mod revocation;
pub(crate) mod selection;
mod signature;
mod signer;
pub(crate) mod signing_key;
mod verify;

pub use algorithm::Algorithm;
pub use armor::MAX_INPUT;
pub use canonical::canonical_text_sha256;
pub use cleartext::{ClearSigned, MAX_LINE, check_text};
pub use encryption::{Encrypting, Undecryptable, decrypting};
pub use error::{Error, Result};
#[doc(hidden)]
pub use inline::InlineSigned;
pub(crate) use public::key_id;
pub use public::{KeyInfo, PublicKey};
pub use signature::{MAX_SIGNATURE_BYTES, Signature};
pub use signer::{Signer, Signing};
pub(crate) use signing_key::SigningKey;
pub use verify::{Verified, Verifying};
