//! Why a call or a file failed, and whether the rest of a batch can still succeed.

use std::{io, time::Duration};

use crate::{
    formats::{Fault, openpgp, rpm},
    protocol::{Code, Id},
    trust,
};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The command's arguments are at fault.
    #[error("{0}")]
    Usage(String),
    #[error("cannot reach {url}: {cause}; check the URL, and that the server runs")]
    Unreachable { url: String, cause: String },
    #[error("the connection to the server was lost: {0}")]
    Lost(String),
    #[error("no secure connection to the server: {0}")]
    Tls(String),
    #[error(transparent)]
    Refused(#[from] Problem),
    #[error("{0}")]
    NotApproved(String),
    #[error("Forgejo or GitHub Actions gave no ID token: {0}")]
    NoIdToken(String),
    #[error("the server's reply is wrong, so nothing was written: {0}")]
    BadReply(String),
    #[error("{0}")]
    File(String),
    #[error("{0}")]
    Registry(String),
    #[error("cannot write {path}: {cause}")]
    Write { path: String, cause: io::Error },
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Rpm(#[from] rpm::Error),
    #[error(transparent)]
    OpenPgp(#[from] openpgp::Error),
    #[error(transparent)]
    Format(#[from] Fault),
    #[error(transparent)]
    Trust(#[from] trust::Error),
}

/// A reply that is not a success.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{detail}{}", request_id.as_ref().map(|id| format!(" (request {id})")).unwrap_or_default())]
pub struct Problem {
    pub status: u16,
    /// Absent when something else answered, such as a proxy.
    pub code: Option<String>,
    pub detail: String,
    pub request_id: Option<String>,
    pub retry_after: Option<Duration>,
    /// The request for approval that the call waits for.
    pub approval: Option<Id>,
}

impl Problem {
    pub fn is(&self, codes: &[Code]) -> bool {
        codes.iter().any(|code| self.code.as_ref() == Some(&code.name()))
    }
}

impl Error {
    /// A stable name for scripts: the server's own code, where it gave one.
    pub fn code(&self) -> String {
        match self {
            Self::Refused(Problem { code: Some(code), .. }) => code,
            Self::Refused(_) | Self::BadReply(_) => "bad_reply",
            Self::Usage(_) => "usage",
            Self::NotApproved(_) => "not_approved",
            Self::Registry(_) => "registry",
            Self::NoIdToken(_) => "no_id_token",
            Self::Unreachable { .. } | Self::Lost(_) => "unreachable",
            Self::Tls(_) | Self::Trust(_) => "tls",
            Self::Rpm(rpm::Error::TooLarge { .. }) => "too_large",
            Self::File(_) | Self::Write { .. } | Self::Io(_) | Self::Rpm(rpm::Error::Io(_)) => {
                "file"
            }
            Self::Rpm(_) => "corrupt_rpm",
            Self::Format(Fault::TooLarge(_)) => "too_large",
            Self::Format(Fault::Io(_)) => "file",
            Self::OpenPgp(_) | Self::Format(_) => "invalid_input",
        }
        .to_owned()
    }

    /// Whether the fault lies with the caller, the key or the server, so every file would meet it.
    pub fn ends_batch(&self) -> bool {
        use Code::*;
        match self {
            Self::Unreachable { .. } | Self::Tls(_) => true,
            Self::NotApproved(_) | Self::NoIdToken(_) => true,
            Self::Refused(problem) => {
                matches!(problem.status, 300..=399 | 401 | 404 | 429 | 502..=504)
                    || problem.is(&[PassphraseRequired, WrongPassphrase, KeyDisabled, KeyExpired])
                    || problem.is(&[KeyFrozen, KeyRetired, KeyRevoked, EnrolmentRequired])
                    || problem.is(&[WrongKeyFormat])
            }
            _ => false,
        }
    }

    pub fn waits_for_approval(&self) -> bool {
        matches!(self, Self::Refused(problem) if problem.is(&[Code::ApprovalRequired]))
    }

    pub(super) fn bad_reply(cause: impl ToString) -> Self {
        Self::BadReply(cause.to_string())
    }
}
