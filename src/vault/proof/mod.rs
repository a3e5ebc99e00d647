//! The audit log's proof. Anyone who can write the database can redo the hash chain, so each instance
//! signs checkpoints of it, with a key and a memory that are kept outside the database.

mod checker;
mod checkpoint;
mod export;
mod stored;
mod witness;

pub use checker::Checker;
pub use checkpoint::parse as parse_checkpoint;
pub use export::verify as verify_export;
pub use witness::{CHECKPOINT_FILE, KEY_FILE, Witness, verify_database};

use super::{
    call::Call,
    dispatch::{Access, Handler, Perform, handler},
};
use crate::protocol::{
    Result,
    ops::proof::{Checkpoint, ExportAudit, ExportPart, GetCheckpoint, Proof, VerifyAudit},
};

pub(super) const OPERATIONS: &[Handler] =
    &[handler::<GetCheckpoint>(), handler::<VerifyAudit>(), handler::<ExportAudit>()];

impl Perform for GetCheckpoint {
    /// It holds nothing of any row, and the more people keep one the better.
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Checkpoint> {
        call.vault.witness.sign(call.db()).await
    }
}

impl Perform for VerifyAudit {
    const ACCESS: Access = Access::Admin;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Proof> {
        self.earlier.iter().try_for_each(checkpoint::require_genuine)?;
        call.vault.witness.verify(call.db(), self.earlier).await
    }
}

impl Perform for ExportAudit {
    const ACCESS: Access = Access::Admin;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<ExportPart> {
        if self.after.is_none() {
            // So that the export ends with a checkpoint. A damaged log is exported all the same.
            let _ = call.vault.witness.sign(call.db()).await;
        }
        stored::part(call.db(), self.after).await
    }
}
