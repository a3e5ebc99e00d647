//! Operations on the vault itself.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::hsms::HsmStatus;
use crate::protocol::{Password, Secret, UserName, operation};

/// Succeeds when the vault can serve.
#[derive(Deserialize, Serialize)]
pub struct GetStatus {}
operation!(GetStatus, "get-status" -> Status);

#[derive(Deserialize, Serialize, ToSchema)]
pub struct Status {
    pub version: String,
    /// What stores the keys: `SQLite` or `PostgreSQL`.
    pub storage: String,
    /// True until the first admin exists.
    pub needs_setup: bool,
    /// One that is down stops only its own keys, so the vault is ready all the same.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hsms: Vec<HsmStatus>,
}

/// Creates the first admin, with the code from the one-time set-up link.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SetUp {
    pub code: Secret,
    pub name: UserName,
    pub password: Password,
}
operation!(SetUp, "set-up" -> super::users::User, target: name);
