//! Operations that read across the other areas and change nothing: the front page's figures, the
//! audit log, and which key signed a file.

mod audit_log;
mod overview;
mod verification;

use crate::{
    protocol::ops::{
        audit::ListAudit,
        checkpoints::{ExportAudit, GetCheckpoint, VerifyAudit},
        overview::GetOverview,
        verification::FindSigner,
    },
    vault::call::{Handler, handler},
};

pub static OPERATIONS: &[Handler] = &[
    handler::<ExportAudit>(),
    handler::<FindSigner>(),
    handler::<GetCheckpoint>(),
    handler::<GetOverview>(),
    handler::<ListAudit>(),
    handler::<VerifyAudit>(),
];
