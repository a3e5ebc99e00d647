//! Why an exchange failed, grouped by who is at fault.

use std::io;

use super::codec::{Malformed, Refusal, status};
use crate::protocol::{self, Code};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The vault said no.
    #[error(transparent)]
    Refused(#[from] Refusal),
    /// The bridge said no in the vault's stead. Nothing authenticates its words.
    #[error("the bridge reports: {0}")]
    Bridge(Refusal),
    #[error(transparent)]
    Malformed(#[from] Malformed),
    /// An authenticator does not match.
    #[error("the {0} was changed on its way through the bridge")]
    Altered(&'static str),
    #[error("cannot reach the bridge at {address}: {cause}")]
    Unreachable { address: String, cause: String },
    #[error("the connection failed: {0}")]
    Connection(#[from] io::Error),
    /// A payload could not be kept. It was read to its end, so the connection can still answer.
    #[error(transparent)]
    Storage(protocol::Error),
    /// A local file or the cryptographic library failed.
    #[error("{0}")]
    Local(String),
}

impl From<crate::trust::Error> for Error {
    fn from(error: crate::trust::Error) -> Self {
        Self::Local(error.to_string())
    }
}

impl From<openssl::error::ErrorStack> for Error {
    fn from(error: openssl::error::ErrorStack) -> Self {
        Self::Local(error.to_string())
    }
}

impl From<protocol::Error> for Refusal {
    fn from(error: protocol::Error) -> Self {
        let code = match error.code {
            Code::Unauthenticated
            | Code::Forbidden
            | Code::PassphraseRequired
            | Code::WrongPassphrase
            | Code::SecondFactorRequired
            | Code::EnrolmentRequired
            | Code::TooManyAttempts => status::AUTHENTICATION_FAILED,
            Code::AlreadyExists => status::ALREADY_EXISTS,
            Code::UserNotFound => status::USER_NOT_FOUND,
            Code::UserHasGrants => status::USER_HAS_KEY_ACCESSES,
            Code::GrantNotFound => status::KEY_USER_NOT_FOUND,
            Code::KeyNotFound => status::KEY_NOT_FOUND,
            Code::LastGrant => status::ONLY_ONE_KEY_USER,
            Code::CorruptRpm => status::CORRUPT_RPM,
            Code::InvalidKey => status::INVALID_IMPORT,
            Code::WrongImportPassphrase => status::IMPORT_PASSPHRASE_ERROR,
            Code::Unsupported => status::UNKNOWN_OP,
            _ => status::UNKNOWN_ERROR,
        };
        Self::new(code, error.message)
    }
}
