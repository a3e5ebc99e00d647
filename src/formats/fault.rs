//! What can go wrong with a file of any format but OpenPGP and RPM, which have errors of their own.

use std::{fmt::Display, io};

use super::KeyFault;

#[derive(Debug, thiserror::Error)]
pub enum Fault {
    /// The file is damaged, of another kind, or not signed as it should be. The text names the
    /// cause and the fix.
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    TooLarge(String),
    #[error(transparent)]
    Io(#[from] io::Error),
    /// Whatever keeps the private key could not sign.
    #[error("{0}")]
    PrivateKey(KeyFault),
    #[error("{0}")]
    Internal(String),
}

impl Fault {
    pub(crate) fn invalid(cause: impl Into<String>) -> Self {
        Self::Invalid(cause.into())
    }

    pub(crate) fn internal(cause: impl Display) -> Self {
        Self::Internal(cause.to_string())
    }

    /// For a signature that names the right key, and does not verify.
    pub(crate) fn mismatch() -> Self {
        Self::invalid("the signature does not match: the content was changed after it was signed")
    }
}

impl From<openssl::error::ErrorStack> for Fault {
    fn from(error: openssl::error::ErrorStack) -> Self {
        Self::internal(error)
    }
}
