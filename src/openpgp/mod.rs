//! OpenPGP keys and signatures, as pure functions over readers and writers. The clock is passed in.
//! Sequoia reads and writes the packets; OpenSSL hashes bulk data and does all RSA arithmetic.

mod algorithm;
mod armor;
mod bindings;
mod checker;
mod cleartext;
mod digest;
mod encryption;
mod error;
mod import;
mod private;
mod public;
mod rsa;
mod secret;
mod selection;
mod signature;
mod signer;
mod verify;

pub use algorithm::Algorithm;
pub use armor::MAX_INPUT;
pub use cleartext::{ClearSigned, MAX_LINE, canonical_text_sha256, check_text};
pub(crate) use digest::each_chunk;
pub use encryption::{Encrypting, Undecryptable, decrypting};
pub use error::{Error, Result};
pub use public::{KeyInfo, PublicKey};
pub use secret::SecretKey;
pub use signature::{MAX_SIGNATURE_BYTES, Signature};
pub use signer::{Signer, Signing};
pub use verify::{Verified, Verifying};
