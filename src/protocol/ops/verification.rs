//! Checking a signed file against the vault's keys and its audit log.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::audit::AuditRow;
use crate::protocol::{KeyName, Time, operation};

/// The payload is a package, a program, a kernel module, clear-signed text, or the data that `signature` is over.
#[derive(Deserialize, Serialize)]
pub struct FindSigner {
    /// A detached signature file, in base64.
    pub signature: Option<String>,
}
operation!(FindSigner, "find-signer" -> Verification);

#[derive(Deserialize, Serialize, ToSchema)]
pub struct Verification {
    /// The NEVRA, if the file is a package.
    pub package: Option<String>,
    /// The name and digest that it claims, if the file is a container image's simple signature.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub image: Option<String>,
    /// One for each key that the file names as a signer. None, if it is not signed.
    pub signatures: Vec<CheckedSignature>,
    /// The same for the IMA signatures of a package's files. They are over the digests that its header
    /// states, so they count only beside a good one in `signatures`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub file_signatures: Vec<CheckedSignature>,
}

#[cfg(feature = "server")]
impl Verification {
    pub(crate) fn is_vouched_for(&self) -> bool {
        self.signatures.iter().any(|it| it.verdict == SignatureVerdict::Good)
    }
}

#[derive(Deserialize, Serialize, ToSchema)]
pub struct CheckedSignature {
    pub verdict: SignatureVerdict,
    /// Why the verdict is `bad`.
    pub problem: Option<String>,
    /// The fingerprint or key id that the signature claims.
    pub issuer: Option<String>,
    /// The vault's key with that fingerprint.
    pub key: Option<KeyName>,
    /// When a good signature was made. One by an X.509 key does not say, so this is its audit row's
    /// time, if it has one.
    pub created: Option<Time>,
    /// Whether the audit log records its making.
    pub recorded: bool,
    /// That row, if the caller may read it.
    pub audit_row: Option<AuditRow>,
}

#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum SignatureVerdict {
    Good,
    Bad,
    /// The vault does not hold the key, so the signature was not checked.
    UnknownKey,
}
