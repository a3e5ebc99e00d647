//! Operations for those who watch the service.

use serde::{Deserialize, Serialize};

use super::status::Status;
use crate::protocol::operation;

/// Succeeds when the vault could sign now: its database takes writes, and its clock is steady.
#[derive(Deserialize, Serialize)]
pub struct CheckReady {}
operation!(CheckReady, "check-ready" -> Status);

/// The vault's metrics, in Prometheus's text format. They name no user.
#[derive(Deserialize, Serialize)]
pub struct GetMetrics {}
operation!(GetMetrics, "get-metrics" -> String);
