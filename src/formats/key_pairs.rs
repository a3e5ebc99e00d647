//! What a format needs of a private key, wherever that is kept: a signature over a digest.

use std::panic::{RefUnwindSafe, UnwindSafe};

use openssl::md::MdRef;

/// Why a private key could not be used. It holds nothing secret.
pub(crate) type KeyFault = Box<dyn std::error::Error + Send + Sync>;

/// One private key that is ready for use. It does not reveal the key.
pub(crate) trait DigestSigner: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// An RSA signature is one PKCS #1 v1.5 number. One on a curve is its two halves side by side,
    /// at equal width, and is followed by ML-DSA's if the key has both. `hash` is the function that
    /// made the digest.
    fn sign_digest(&self, hash: &MdRef, digest: &[u8]) -> Result<Vec<u8>, KeyFault>;

    /// For a key in a device, the fault to report if a signature does not verify. The device may
    /// hold another key by now, and a miscalculated RSA signature would reveal the key.
    fn on_mismatch(&self) -> Option<KeyFault> {
        None
    }
}

/// The key pairs that make up one key. The format names them: OpenPGP by their fingerprints.
/// An X.509 key is one pair, whose name is empty.
#[cfg(feature = "server")]
pub(crate) trait KeyPairs {
    /// False for a pair whose private half is kept elsewhere, such as an offline primary key.
    fn holds(&self, name: &[u8]) -> bool;

    fn signer(&self, name: &[u8]) -> Result<Box<dyn DigestSigner>, KeyFault>;
}
