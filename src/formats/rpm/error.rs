//! What can go wrong when a package is read, signed or verified.

use std::io;

use super::Malformed;
use crate::formats::openpgp;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Malformed(Malformed),
    #[error(
        "the package's headers take {size} bytes, over the limit of {limit}; split the package"
    )]
    TooLarge { size: u64, limit: usize },
    #[error(
        "the header alone is not enough: the package has no strong payload digest, or a \
         header+payload signature was asked for; send the whole package"
    )]
    NeedsPayload,
    #[error("{0}; sign without `add` to replace what is there")]
    CannotAdd(&'static str),
    #[error(
        "a version 6 key cannot make the header+payload signature that was asked for, or that this \
         old package needs; use a version 4 key"
    )]
    NeedsVersion4Key,
    #[error("the package is not signed")]
    Unsigned,
    #[error(
        "nothing signed covers the package's payload; sign an old package again, and verify a \
         delta RPM by the package that applying it gives"
    )]
    PayloadUnsigned,
    #[error("the new signature header changes more than the signatures")]
    Altered,
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    OpenPgp(#[from] openpgp::Error),
}

impl From<Malformed> for Error {
    fn from(cause: Malformed) -> Self {
        match cause {
            Malformed::TooLarge { size, limit } => Self::TooLarge { size, limit },
            cause => Self::Malformed(cause),
        }
    }
}

impl From<openssl::error::ErrorStack> for Error {
    fn from(error: openssl::error::ErrorStack) -> Self {
        Self::OpenPgp(error.into())
    }
}
