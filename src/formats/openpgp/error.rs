//! What can go wrong with a key, a signature or a text. Each message names the cause and the fix.

use std::{fmt::Display, io};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the secret key's passphrase is missing or wrong; give the one it was exported with")]
    WrongPassphrase,
    #[error("the key has expired; a key admin can extend it with `chancery key extend`")]
    Expired,
    #[error(
        "the primary key is offline, so this key cannot be changed here; change it with gpg where \
         the primary key is kept, then import it again"
    )]
    PrimaryOffline,
    #[error("the text cannot be clear-signed: {0}")]
    UnsignableText(String),
    #[error("{0}")]
    Unsupported(String),

    #[error("{0}")]
    BadKey(String),
    #[error(
        "{0}; import it with `repair` to have new self-signatures made, then give everyone the \
         repaired public key"
    )]
    NeedsRepair(String),
    #[error("{0}")]
    BadSignature(String),
    #[error("signed by {0}, which is not this key")]
    OtherKey(String),
    #[error("the signature does not match: the content was changed after it was signed")]
    Mismatch,

    #[error(transparent)]
    Io(#[from] io::Error),
    /// Whatever keeps the private key could not sign.
    #[error("{0}")]
    PrivateKey(Box<dyn std::error::Error + Send + Sync>),
    #[error("OpenPGP failed: {0}")]
    Internal(String),
}

impl From<openssl::error::ErrorStack> for Error {
    fn from(error: openssl::error::ErrorStack) -> Self {
        internal(error)
    }
}

pub(crate) fn internal(error: impl Display) -> Error {
    Error::Internal(format!("{error:#}"))
}

/// For a signature that Sequoia made with one of our keys, whose own error it has wrapped.
#[cfg(feature = "server")]
pub(crate) fn signed<T>(result: sequoia_openpgp::Result<T>) -> Result<T> {
    result.map_err(|error| error.downcast().unwrap_or_else(internal))
}
