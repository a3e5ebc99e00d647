//! Reading the audit log.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::protocol::{Page, PageLimit, Time, operation};

/// As a search's `action`, it finds every kind of signature.
pub(crate) const ANY_SIGNATURE: &str = "signatures";

/// One row of the log. Names are as they were at the time; ids last through a rename.
#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct AuditRow {
    /// Counts up from 1, with no gaps.
    pub id: i64,
    pub time: Time,
    #[serde(flatten)]
    pub event: Event,
    /// The version of the rule that `hash` was made by.
    pub format: i64,
    /// Covers this row and the hash of the row before.
    pub hash: String,
}

#[derive(Clone, Default, Deserialize, Serialize, ToSchema)]
pub struct Event {
    pub action: String,
    pub outcome: Outcome,
    /// The error's code, unless the outcome is `ok`.
    pub code: Option<String>,
    pub user: Option<String>,
    pub user_id: Option<String>,
    /// How the caller proved who they are, such as `password` or `token:ID`.
    pub credential: String,
    pub source: Option<String>,
    pub request_id: String,
    pub key: Option<String>,
    pub key_id: Option<String>,
    pub fingerprint: Option<String>,
    /// The user, token or other thing that was acted on.
    pub target: Option<String>,
    /// The SHA-256, in hex, of the file that was sent; of the main header, if it came alone.
    pub sha256: Option<String>,
    /// The SHA-256 of what signing leaves unchanged: an RPM's main header, or the canonical text.
    pub content_sha256: Option<String>,
    pub nevra: Option<String>,
    pub package_name: Option<String>,
    pub details: BTreeMap<String, String>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    #[default]
    Ok,
    Refused,
    /// The service was at fault.
    Failed,
}

impl Outcome {
    pub const ALL: [Self; 3] = [Self::Ok, Self::Refused, Self::Failed];

    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Refused => "refused",
            Self::Failed => "failed",
        }
    }
}

/// Rows, newest first. An admin sees all; others see their own, and those of the keys that they
/// administer.
#[derive(Clone, Default, Deserialize, IntoParams, Serialize)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ListAudit {
    /// A key's name, now or at the time.
    pub key: Option<String>,
    /// A user's name, now or at the time.
    pub user: Option<String>,
    /// Such as `sign-rpm`. `signatures` stands for every kind of signature.
    pub action: Option<String>,
    pub outcome: Option<Outcome>,
    /// From this time on.
    #[serde(deserialize_with = "crate::protocol::typed::time::optional_past")]
    pub since: Option<Time>,
    /// Before this time.
    #[serde(deserialize_with = "crate::protocol::typed::time::optional_past")]
    pub until: Option<Time>,
    /// Matches `sha256` or `content_sha256`: in full, or by its first 8 digits or more.
    pub digest: Option<String>,
    /// A package's name, its file's name, or its NEVRA with or without epoch and architecture.
    pub package: Option<String>,
    /// The previous page's `next`: only rows with a lower id.
    pub cursor: Option<i64>,
    #[param(value_type = Option<u16>, minimum = 1, maximum = 1000)]
    pub limit: PageLimit,
}
operation!(ListAudit, "list-audit" -> Page<AuditRow>);

#[cfg(feature = "server")]
impl ListAudit {
    /// What a key has signed since a time.
    pub(crate) fn signatures(key: &crate::protocol::KeyName, since: Time) -> Self {
        Self {
            key: Some(key.to_string()),
            action: Some(ANY_SIGNATURE.to_owned()),
            outcome: Some(Outcome::Ok),
            since: Some(since),
            ..Self::default()
        }
    }
}
