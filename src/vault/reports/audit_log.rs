//! Reading the audit log: searching it, verifying it, and exporting it with its checkpoints.

use crate::{
    protocol::{
        Id, Page, Result,
        audit_log::checkpoint,
        ops::{
            audit::{AuditRow, ListAudit},
            checkpoints::{Checkpoint, ExportAudit, ExportPart, GetCheckpoint, Proof, VerifyAudit},
        },
    },
    vault::{
        audit::{
            checkpoints::stored,
            search::{self, Reader},
        },
        call::{Access, Call, Perform},
        db::args,
    },
};

impl Perform for ListAudit {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Page<AuditRow>> {
        let reader =
            Reader { user: call.actor()?.id.clone(), keys: administered_keys(call).await? };
        search::find(call.db(), &self, reader).await
    }
}

/// `None` for a server admin, who sees every row.
async fn administered_keys(call: &Call) -> Result<Option<Vec<Id>>> {
    let actor = call.actor()?;
    if actor.admin {
        return Ok(None);
    }
    let query = "SELECT key_id FROM grants WHERE user_id = $1 AND key_admin = 1";
    let rows = call.db().all(query, args![actor.id]).await?;
    rows.iter().map(|row| row.get("key_id")).collect::<Result<_>>().map(Some)
}

impl Perform for GetCheckpoint {
    /// It holds nothing of any row, and the more people keep one the better.
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Checkpoint> {
        call.vault.checkpointer.sign(call.db()).await
    }
}

impl Perform for VerifyAudit {
    const ACCESS: Access = Access::Admin;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Proof> {
        self.earlier.iter().try_for_each(checkpoint::require_genuine)?;
        call.vault.checkpointer.verify(call.db(), self.earlier).await
    }
}

impl Perform for ExportAudit {
    const ACCESS: Access = Access::Admin;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<ExportPart> {
        if self.after.is_none() {
            // So that the export ends with a checkpoint. A damaged log is exported all the same.
            let _ = call.vault.checkpointer.sign(call.db()).await;
        }
        stored::part(call.db(), self.after).await
    }
}
