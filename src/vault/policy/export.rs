//! The one way by which a private key leaves the vault.

use super::gate::Gate;
use crate::{
    protocol::{Error, Result, Secret, ops::keys::ExportKey},
    vault::call::{Access, Call, Perform},
};

impl Perform for ExportKey {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<Secret> {
        let gate = Gate::of(call, &self.key).await?;
        if let Some(hsm) = &gate.key.info.hsm {
            return Err(Error::forbidden(format!(
                "The key {} is in the HSM {hsm}, so the vault has no private key to export, and \
                 neither has a backup. Copy it with the vendor's tools.",
                self.key,
            )));
        }
        if !gate.key.info.exportable {
            return Err(Error::forbidden(format!(
                "The key {} was not created as exportable, and that cannot be changed. \
                 A backup keeps it safe.",
                self.key,
            )));
        }
        self.export_passphrase.check_new("export_passphrase")?;
        let (permit, exit) = gate.export(call).await?;
        let vault = call.vault.clone();
        let export = move || vault.keyring.export(permit, &self.export_passphrase);
        let armored = call.vault.bulk.run(call.lane(), export).await?;

        let (change, _) = exit.begin(call).await?;
        call.commit(change).await.map(|()| armored)
    }
}
