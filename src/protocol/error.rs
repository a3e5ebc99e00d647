//! The one error type. It is rendered as problem JSON, as HTML and as Sigul's code, so its message
//! is written for the caller: it names the cause and the fix, and holds no secret.

use std::{fmt::Display, io};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Id;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug, Deserialize, Serialize, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub code: Code,
    pub message: String,
    /// The request field at fault.
    pub field: Option<String>,
    /// Seconds after which the same request may work.
    pub retry_after: Option<u32>,
    /// The request for approval that it waits for, or that was rejected.
    pub approval: Option<Id>,
}

/// A stable name for each kind of error.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Code {
    // The caller is unknown, or not allowed.
    Unauthenticated,
    Forbidden,
    PassphraseRequired,
    WrongPassphrase,
    KeyDisabled,
    KeyExpired,
    KeyFrozen,
    KeyRetired,
    KeyRevoked,
    RuleRefused,
    ApprovalRequired,
    ApprovalRejected,
    SecondFactorRequired,
    EnrolmentRequired,
    /// The database holds something that the vault did not write.
    UnauthenticRow,

    // The request names something that is not there, or clashes with what is.
    NotFound,
    UserNotFound,
    KeyNotFound,
    GrantNotFound,
    AlreadyExists,
    LastAdmin,
    LastGrant,
    UserHasGrants,
    Conflict,

    // The request itself is at fault.
    BadRequest,
    MethodNotAllowed,
    Timeout,
    TooLarge,
    UnsupportedEncoding,
    InvalidInput,
    CorruptRpm,
    PayloadNeeded,
    InvalidKey,
    /// An OpenPGP key was named where an X.509 key is needed, or the other way round.
    WrongKeyFormat,
    WrongImportPassphrase,
    TooManyAttempts,
    QuotaExceeded,
    Busy,

    // The service is at fault.
    Unsupported,
    Unavailable,
    /// The key signs again once a key admin has entered its HSM's PIN.
    HsmPinRefused,
    #[serde(other)]
    Internal,
}

impl Code {
    /// The name that problem JSON and the audit log use.
    pub fn name(self) -> String {
        let name = serde_json::to_value(self).unwrap_or_default();
        name.as_str().unwrap_or_default().to_owned()
    }

    pub fn is_service_fault(self) -> bool {
        matches!(self, Self::Unavailable | Self::Internal)
    }
}

impl Error {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), field: None, retry_after: None, approval: None }
    }

    pub fn forbidden(message: impl Into<String>) -> Self {
        Self::new(Code::Forbidden, message)
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(Code::InvalidInput, message)
    }

    pub fn unavailable(message: impl Into<String>) -> Self {
        Self::new(Code::Unavailable, message).retry_after(5)
    }

    /// A fault of ours. The cause goes to the log, and the caller learns only that it happened.
    pub fn internal(cause: impl Display) -> Self {
        tracing::error!(cause = cause.to_string(), "internal error");
        Self::new(Code::Internal, "The server failed. Its log has the cause, under the request id.")
    }

    #[must_use]
    pub fn field(self, field: &str) -> Self {
        Self { field: Some(field.to_owned()), ..self }
    }

    #[must_use]
    pub fn retry_after(self, seconds: u32) -> Self {
        Self { retry_after: Some(seconds), ..self }
    }
}

/// Local files only: the data directory and spool files.
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::{
            FileTooLarge, PermissionDenied, QuotaExceeded, ReadOnlyFilesystem, StorageFull,
        };
        let message = match error.kind() {
            StorageFull | QuotaExceeded | FileTooLarge => {
                "The server's disk is full. Free some space and retry."
            }
            ReadOnlyFilesystem | PermissionDenied => {
                "The server cannot write to its data directory. Make it writable and retry."
            }
            _ => return Self::internal(error),
        };
        tracing::error!(cause = error.to_string(), "storage failed");
        Self::unavailable(message)
    }
}

impl From<tokio::task::JoinError> for Error {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::internal(error)
    }
}

impl From<openssl::error::ErrorStack> for Error {
    fn from(error: openssl::error::ErrorStack) -> Self {
        Self::internal(error)
    }
}
