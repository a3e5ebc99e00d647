//! Operations on the servers that the vault called and could not trust.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    protocol::{Id, Page, Time, operation},
    trust::Summary,
};

#[derive(Deserialize, Serialize, ToSchema)]
pub struct PendingServer {
    /// It changes whenever the certificate or its problems do, so a decision is about what was seen.
    pub id: Id,
    /// `host:port`.
    pub address: String,
    /// What the call was for.
    pub wanted_for: String,
    #[serde(flatten)]
    pub summary: Summary,
    pub problems: Vec<String>,
    /// The fingerprint that was trusted at this address, if the certificate has changed.
    pub changed_from: Option<String>,
    pub choices: Vec<Trust>,
    pub last_seen: Time,
    pub trusted_until: Option<Time>,
}

#[derive(Clone, Copy, Deserialize, Eq, PartialEq, Serialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[schema(as = ServerTrust)]
pub enum Trust {
    /// For an hour.
    Temporarily,
    Forever,
    NotAtAll,
}

/// All of them, newest first. At most 100 are kept.
#[derive(Deserialize, Serialize)]
pub struct ListPendingServers {}
operation!(ListPendingServers, "list-pending-servers" -> Page<PendingServer>);

#[derive(Deserialize, Serialize)]
pub struct DecideServer {
    pub id: Id,
    pub trust: Trust,
}
operation!(DecideServer, "decide-server" -> (), target: id);
