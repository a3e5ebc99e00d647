//! Proving the audit log: signed checkpoints, the export, and the result of verifying.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::audit::AuditRow;
use crate::protocol::{Time, operation};

/// One instance's signed word for what the log was, up to a row. Keep a copy somewhere else.
#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct Checkpoint {
    pub version: i64,
    pub row: i64,
    /// That row's hash, which covers all rows before it.
    pub hash: String,
    pub time: Time,
    /// Ed25519, as a DER SubjectPublicKeyInfo in base64.
    pub public_key: String,
    /// In base64.
    pub signature: String,
}

/// What verifying the log found.
#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct Proof {
    pub sound: bool,
    /// The id of the newest row that passed.
    pub last_row: i64,
    /// The newest checkpoint that fits the log and was signed by a trusted key. Later rows rest on
    /// the hash chain alone, which whoever can write the database can redo.
    pub checkpoint: Option<Checkpoint>,
    pub fault: Option<LogFault>,
}

/// The first thing that is wrong with the log.
#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct LogFault {
    pub kind: LogFaultKind,
    /// The first row that is affected; for `rewritten`, the first that can be. For `index`, it is
    /// 0 if no row can be named.
    pub row: i64,
    pub message: String,
}

#[derive(Clone, Copy, Deserialize, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LogFaultKind {
    Changed,
    Removed,
    Reordered,
    /// A checkpoint names a row beyond the end.
    Cut,
    /// The chain holds, but is not the one that a checkpoint signed.
    Rewritten,
    /// A stored checkpoint's signature is wrong.
    ForgedCheckpoint,
    /// The rows are intact, but what searches and totals read does not agree with them.
    Index,
}

impl LogFault {
    /// Where the fault is, to follow "not sound:".
    pub(crate) fn place(&self) -> String {
        match self.kind {
            LogFaultKind::Index => "its rows are intact, but its index is not".to_owned(),
            _ => format!("the first fault is at row {}", self.row),
        }
    }
}

/// One line of an export.
#[derive(Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ExportLine {
    /// The first line, with the format's version.
    ChanceryAuditExport(i64),
    Row(Box<AuditRow>),
    /// The id of a row that holds values which no row can have.
    Malformed(i64),
    Checkpoint(Checkpoint),
    /// The last line, which tells a whole export from a broken download.
    End(bool),
}

impl ExportLine {
    pub const VERSION: i64 = 1;
}

/// This instance's checkpoint of the log as it is now.
#[derive(Deserialize, Serialize)]
pub struct GetCheckpoint {}
operation!(GetCheckpoint, "get-audit-checkpoint" -> Checkpoint);

/// Checks the whole log against this instance's newest checkpoint, and against an earlier one.
#[derive(Default, Deserialize, Serialize)]
pub struct VerifyAudit {
    pub earlier: Option<Checkpoint>,
}
operation!(VerifyAudit, "verify-audit" -> Proof);

/// The next part of the export.
#[derive(Default, Deserialize, Serialize)]
pub struct ExportAudit {
    /// The previous part's `next`.
    pub after: Option<i64>,
}
operation!(ExportAudit, "export-audit" -> ExportPart);

#[derive(Deserialize, Serialize)]
pub struct ExportPart {
    pub lines: Vec<ExportLine>,
    pub next: Option<i64>,
}
