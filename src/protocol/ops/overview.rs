//! The figures on the portal's front page.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::protocol::{Id, KeyName, Label, Time, UserName, operation};

/// About all keys for an admin, and else about those that the caller has a grant on.
#[derive(Deserialize, Serialize)]
pub struct GetOverview {}
operation!(GetOverview, "get-overview" -> Overview);

/// Each list of keys or tokens holds at most five.
#[derive(Deserialize, Serialize, ToSchema)]
pub struct Overview {
    /// The last 30 days in UTC, oldest first.
    pub days: Vec<DayOfSignatures>,
    /// Whether anything was ever signed.
    pub has_signed: bool,
    /// Those that expire within 30 days or did so in the last 7, soonest first.
    pub expiring_keys: Vec<ExpiringKey>,
    /// The same, of the tokens that the caller may revoke.
    pub expiring_tokens: Vec<ExpiringToken>,
    /// Keys that at most one enabled user can unlock, of those that the caller administers.
    pub lone_keys: Vec<LoneKey>,
    /// Every name that passed from one of the caller's keys to another key in the last 30 days.
    #[serde(default)]
    pub passed_names: Vec<PassedName>,
}

#[derive(Deserialize, Serialize, ToSchema)]
pub struct PassedName {
    pub key: KeyName,
    /// Of the key that has the name now.
    pub fingerprint: String,
    pub former_fingerprint: String,
    pub passed: Time,
}

#[derive(Deserialize, Serialize, ToSchema)]
pub struct DayOfSignatures {
    pub day: Time,
    pub signatures: i64,
}

#[derive(Deserialize, Serialize, ToSchema)]
pub struct ExpiringKey {
    pub key: KeyName,
    pub expires: Time,
}

#[derive(Deserialize, Serialize, ToSchema)]
pub struct ExpiringToken {
    pub id: Id,
    pub name: Label,
    pub key: KeyName,
    pub expires: Time,
}

#[derive(Deserialize, Serialize, ToSchema)]
pub struct LoneKey {
    pub key: KeyName,
    /// Null when all of its users are disabled.
    pub user: Option<UserName>,
}
