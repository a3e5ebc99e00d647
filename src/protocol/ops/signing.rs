//! The signing operations. What is to be signed is the request's payload, and the result is the
//! reply's payload.

use serde::{Deserialize, Serialize};
use utoipa::IntoParams;

pub use crate::protocol::kinds::SignOperation;

use crate::{
    formats::{Fault, openpgp, rpm},
    protocol::{Code, Error, KeyName, operation},
};

/// Clear-signing works on the whole text in memory.
pub const TEXT_LIMIT: u64 = 32 * 1024 * 1024;

/// Asks whether the caller may sign, before any upload. The signing operation asks again.
#[derive(Deserialize, Serialize)]
pub struct CheckSigning {
    pub key: KeyName,
    pub operation: SignOperation,
}
operation!(CheckSigning, "check-signing" -> Allowance, key: key);

#[derive(Deserialize, Serialize)]
pub struct Allowance {
    /// Names the caller, so that limits on concurrent work count each caller apart.
    pub lane: String,
}

/// Records that the web tier turned down an upload which the caller was allowed to send. It
/// always ends in that same error.
#[derive(Deserialize, Serialize)]
pub struct RefuseUpload {
    pub key: KeyName,
    pub operation: SignOperation,
    pub cause: Error,
}
operation!(RefuseUpload, "refuse-upload" -> (), key: key);

/// The payload is a whole package. The reply's payload is its new lead and signature header,
/// which replace everything before the main header.
#[derive(Clone, Deserialize, IntoParams, Serialize)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct SignRpm {
    pub key: KeyName,
    /// Keep other keys' signatures. rpm 6.0 then needs every signer's key.
    #[serde(default)]
    pub add: bool,
    /// On a v4 package, also make the header+payload signature that EL7 checks.
    #[serde(default)]
    pub payload_signature: bool,
}
operation!(SignRpm, "sign-rpm" -> Signed, key: key);

impl SignRpm {
    pub fn options(&self) -> rpm::SignOptions {
        rpm::SignOptions { add: self.add, payload_signature: self.payload_signature }
    }
}

/// As [`SignRpm`], but the payload ends with the main header.
#[derive(Deserialize, Serialize)]
pub struct SignRpmHeader {
    pub key: KeyName,
    pub add: bool,
    /// The SHA-256 of the whole package in hex, when the web tier has seen all of it.
    pub file_sha256: Option<String>,
}
operation!(SignRpmHeader, "sign-rpm-header" -> Signed, key: key);

#[derive(Deserialize, IntoParams, Serialize)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct SignText {
    pub key: KeyName,
}
operation!(SignText, "sign-text" -> Signed, key: key);

#[derive(Deserialize, IntoParams, Serialize)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct SignData {
    pub key: KeyName,
    /// Armor the signature.
    #[serde(default)]
    pub armor: bool,
}
operation!(SignData, "sign-data" -> Signed, key: key);

/// The payload is a package up to the end of its main header. The reply's payload is its new lead
/// and signature header.
#[cfg(feature = "server")]
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SignIma {
    pub key: KeyName,
    /// The SHA-256 of the whole package in hex, when the web tier has seen all of it.
    pub file_sha256: Option<String>,
}
#[cfg(feature = "server")]
operation!(SignIma, "sign-ima" -> Signed, key: key);

#[cfg(feature = "server")]
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SignModule {
    pub key: KeyName,
    /// Reply with the signature alone, and not with the signed module.
    #[serde(default)]
    pub detached: bool,
}
#[cfg(feature = "server")]
operation!(SignModule, "sign-module" -> Signed, key: key);

/// The payload is a PE file. The reply's is that file signed, or with `detached` the signature.
#[cfg(feature = "server")]
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SignPe {
    pub key: KeyName,
    #[serde(default)]
    pub add: bool,
    #[serde(default)]
    pub timestamp: bool,
    #[serde(default)]
    pub detached: bool,
}
#[cfg(feature = "server")]
operation!(SignPe, "sign-pe" -> Signed, key: key);

/// The payload is JSON with a reference and a digest.
#[cfg(feature = "server")]
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SignImage {
    pub key: KeyName,
}
#[cfg(feature = "server")]
operation!(SignImage, "sign-image" -> Signed, key: key);

/// The payload is JSON with a reference and a digest.
#[cfg(feature = "server")]
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SignContainer {
    pub key: KeyName,
}
#[cfg(feature = "server")]
operation!(SignContainer, "sign-container" -> Signed, key: key);

/// The payload is a commit object.
#[cfg(feature = "server")]
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SignOstree {
    pub key: KeyName,
}
#[cfg(feature = "server")]
operation!(SignOstree, "sign-ostree" -> Signed, key: key);

#[derive(Deserialize, Serialize)]
pub struct Signed {
    /// The audit row that records it. Absent where the back end keeps no such log.
    pub audit_id: Option<i64>,
}

impl From<rpm::Error> for Error {
    fn from(error: rpm::Error) -> Self {
        let code = match error {
            rpm::Error::Io(error) => return error.into(),
            rpm::Error::OpenPgp(error) => return error.into(),
            rpm::Error::TooLarge { .. } => Code::TooLarge,
            rpm::Error::NeedsPayload => Code::PayloadNeeded,
            _ => Code::CorruptRpm,
        };
        Self::new(code, error.to_string())
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Invalid(cause) => Self::new(Code::InvalidInput, cause),
            Fault::TooLarge(cause) => Self::new(Code::TooLarge, cause),
            Fault::Io(error) => error.into(),
            Fault::PrivateKey(cause) => of_private_key(cause),
            Fault::Internal(cause) => Self::internal(cause),
        }
    }
}

/// A back end's own error passes through the format as it is.
fn of_private_key(cause: Box<dyn std::error::Error + Send + Sync>) -> Error {
    cause.downcast().map_or_else(Error::internal, |own: Box<Error>| *own)
}

impl From<openpgp::Error> for Error {
    fn from(error: openpgp::Error) -> Self {
        let code = match error {
            openpgp::Error::Io(error) => return error.into(),
            openpgp::Error::Internal(cause) => return Self::internal(cause),
            openpgp::Error::PrivateKey(cause) => return of_private_key(cause),
            openpgp::Error::WrongPassphrase => Code::WrongImportPassphrase,
            openpgp::Error::Expired => Code::KeyExpired,
            openpgp::Error::PrimaryOffline => Code::Conflict,
            openpgp::Error::UnsignableText(_) => Code::InvalidInput,
            _ => Code::InvalidKey,
        };
        Self::new(code, error.to_string())
    }
}
