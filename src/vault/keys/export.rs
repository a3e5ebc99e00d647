//! The one way by which a private key leaves the vault.

use super::KeyRow;
use crate::{
    protocol::{
        Error, Result, Secret,
        ops::{custody::ExportKey, keys::Role},
    },
    vault::{
        approvals,
        call::Call,
        dispatch::{Access, Perform},
        grants,
    },
};

impl Perform for ExportKey {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<Secret> {
        let key = KeyRow::of(call, &self.key).await?;
        let unlocked = grants::unlock(call, &key, Role::KeyAdmin).await?;
        require_exportable(&key)?;
        self.export_passphrase.check_new("export_passphrase")?;

        let (sealed, secret) = (key.clone(), unlocked.secret.clone());
        let passphrase = self.export_passphrase;
        let export = move || Ok(sealed.unseal(&secret)?.export(passphrase.expose().as_bytes())?);
        let armored = Secret::from(call.vault.bulk.run(call.lane(), export).await?);

        let change = call.begin().await?;
        unlocked.confirm(&change).await?;
        let key = key.reread(&change).await?;
        require_exportable(&key)?;
        let change = approvals::require_for_export(call, change, &key, &unlocked.secret).await?;
        call.commit(change).await?;
        Ok(armored)
    }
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
