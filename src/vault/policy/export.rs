//! The one way by which a private key leaves the vault.

use super::approvals;
use crate::{
    protocol::{
        Error, Result, Secret,
        ops::keys::{ExportKey, Role},
    },
    vault::{
        call::{Access, Call, Change, Perform},
        keyring::{Exporting, KeySecret, KeyUse, StoredKey},
        keys::{
            KeyRow,
            grants::{self, Unlocked},
        },
    },
};

/// The permission to export a key. Only this file can make one.
pub struct ExportPermit {
    key: StoredKey,
    secret: KeySecret,
}

impl KeyUse for Exporting {
    type Permit = ExportPermit;

    fn key(permit: &ExportPermit) -> (&StoredKey, &KeySecret) {
        (&permit.key, &permit.secret)
    }
}

impl Perform for ExportKey {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<Secret> {
        let key = KeyRow::of(call, &self.key).await?;
        let unlocked = grants::unlock(call, &key, Role::KeyAdmin).await?;
        require_exportable(&key)?;
        self.export_passphrase.check_new("export_passphrase")?;
        // This first time the change is rolled back, so a failed export uses up no approval.
        drop(allow(call, &key, &unlocked).await?);
        let permit = ExportPermit { key: key.private.clone(), secret: unlocked.secret.clone() };
        let vault = call.vault.clone();
        let export = move || vault.keyring.export(permit, &self.export_passphrase);
        let armored = call.vault.bulk.run(call.lane(), export).await?;

        let change = allow(call, &key, &unlocked).await?;
        call.commit(change).await?;
        Ok(armored)
    }
}

/// Checks the grant and the key as they are now. The change uses up the approval, if one is needed.
async fn allow(call: &mut Call, key: &KeyRow, unlocked: &Unlocked) -> Result<Change> {
    let change = call.begin().await?;
    unlocked.confirm(&change).await?;
    let key = key.reread(&change).await?;
    require_exportable(&key)?;
    approvals::require_for_export(call, change, &key, &unlocked.secret).await
}

/// A copy of the key would sign where nothing can stop it, so whatever stops signing stops this.
fn require_exportable(key: &KeyRow) -> Result<()> {
    let name = &key.info.name;
    if !key.info.exportable {
        return Err(Error::forbidden(format!(
            "The key {name} was not created as exportable, and that cannot be changed. \
             A backup keeps it safe."
        )));
    }
    key.require_running()
}
