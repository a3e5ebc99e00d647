//! The gate for what is done with a key besides signing: whatever stops a signature stops these
//! too. Only this file can make the keyring's permits to export a key, to self-sign and
//! to certify a successor.

use super::approvals;
use crate::{
    formats::x509::Chain,
    protocol::{
        Error, KeyName, Result, Time,
        ops::{approvals::Purpose, keys::Role, rotation::Successor},
    },
    trust::Certificate,
    vault::{
        call::{Call, Change},
        keyring::{Exporting, KeySecret, KeyUse, SelfSigning, StoredKey},
        keys::{
            KeyRow,
            grants::{self, Unlocked},
        },
    },
};

/// A key admin who has given their passphrase, and wants to use the private key.
pub struct Gate {
    pub key: KeyRow,
    unlocked: Unlocked,
}

/// The way out for what a permit was used for.
pub struct Exit {
    gate: Gate,
    purpose: Purpose,
}

pub struct ExportPermit(StoredKey, KeySecret);

pub struct SelfSigningPermit(StoredKey, KeySecret);

impl KeyUse for Exporting {
    type Permit = ExportPermit;

    fn key(ExportPermit(key, secret): &ExportPermit) -> (&StoredKey, &KeySecret) {
        (key, secret)
    }
}

impl KeyUse for SelfSigning {
    type Permit = SelfSigningPermit;

    fn key(SelfSigningPermit(key, secret): &SelfSigningPermit) -> (&StoredKey, &KeySecret) {
        (key, secret)
    }
}

impl Gate {
    pub async fn of(call: &mut Call, key: &KeyName) -> Result<Self> {
        let key = KeyRow::of(call, key).await?;
        let unlocked = grants::unlock(call, &key, Role::KeyAdmin).await?;
        Ok(Self { key, unlocked })
    }

    pub async fn export(self, call: &mut Call) -> Result<(ExportPermit, Exit)> {
        self.pass(call, Purpose::Export, ExportPermit).await
    }

    pub async fn set_expiry(
        self,
        call: &mut Call,
        expires: Option<Time>,
    ) -> Result<(SelfSigningPermit, Exit)> {
        self.pass(call, Purpose::Expiry { expires }, SelfSigningPermit).await
    }

    pub async fn request_certificate(
        self,
        call: &mut Call,
        subject: Option<String>,
    ) -> Result<(SelfSigningPermit, Exit)> {
        self.pass(call, Purpose::CertificateRequest { subject }, SelfSigningPermit).await
    }

    pub async fn set_certificates(
        self,
        call: &mut Call,
        chain: &Chain,
    ) -> Result<(SelfSigningPermit, Exit)> {
        let leaf = Certificate::from_x509(chain.leaf().to_owned()).map_err(Error::internal)?;
        let sha256 = hex::encode(openssl::sha::sha256(chain.pem()?.as_bytes()));
        let purpose =
            Purpose::Certificates { subject: leaf.subject(), issuer: leaf.issuer(), sha256 };
        self.pass(call, purpose, SelfSigningPermit).await
    }

    pub async fn rotate(
        self,
        call: &mut Call,
        successor: Successor,
    ) -> Result<(SelfSigningPermit, Exit)> {
        self.pass(call, Purpose::Rotate(successor), SelfSigningPermit).await
    }

    async fn pass<P>(
        self,
        call: &mut Call,
        purpose: Purpose,
        permit: fn(StoredKey, KeySecret) -> P,
    ) -> Result<(P, Exit)> {
        let exit = Exit { gate: self, purpose };
        // This first time the change is rolled back, so work that fails uses up no approval.
        drop(exit.begin(call).await?);
        Ok((permit(exit.gate.key.private.clone(), exit.gate.unlocked.secret.clone()), exit))
    }
}

impl Exit {
    /// Checks the grant and the key as they are now. The change uses up the approval, if one is
    /// needed, and must be committed before the result leaves.
    pub async fn begin(&self, call: &mut Call) -> Result<(Change, KeyRow)> {
        let Gate { key, unlocked } = &self.gate;
        let change = call.begin().await?;
        unlocked.confirm(&change).await?;
        let (before, key) = (key, key.reread(&change).await?);
        key.require_authentic(&change)?;
        // A revoked key certifies nothing, and is often frozen too.
        match (&self.purpose, key.info.revoked) {
            (Purpose::Rotate(_), Some(_)) => key.require_enabled()?,
            _ => key.require_running()?,
        }
        if !matches!(self.purpose, Purpose::Export | Purpose::Rotate(_)) {
            key.require_unrevoked()?;
        }
        // Its envelope holds a PIN or a CA's certificates too, which may have been changed meanwhile.
        if key.hsm.is_some() || !key.info.format.is_open_pgp() {
            key.require_sealed_as(before)?;
        }
        let purpose = self.purpose.clone();
        let change = approvals::require_for(call, change, &key, &unlocked.secret, purpose).await?;
        Ok((change, key))
    }
}
