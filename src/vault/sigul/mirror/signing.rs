//! The part of signing that stays here: what a token or a proxy certificate may sign, whether the
//! key still can, and what the audit row says of the file.

use super::{MirrorCall, secrets};
use crate::{
    formats::openpgp::PublicKey,
    protocol::{
        Code, Error, KeyName, Passphrase, Payload, Result, Time,
        ops::{
            keys::CreateKey,
            signing::{Allowance, SignOperation, Signed},
        },
    },
    vault::{
        call::Via,
        keyring::protect_for_sigul,
        keys::{KeyRow, tokens},
        signing::{Description, Kind},
    },
};

/// Sigul's server exits when gpg finds the key expired, so leave room for a queue and its clock.
const EXPIRY_MARGIN: i64 = 15 * Time::MINUTE;

impl MirrorCall {
    /// The passphrase that the caller's token holds, if the caller has a token.
    pub async fn token_passphrase(
        &mut self,
        key: &KeyName,
        operation: SignOperation,
    ) -> Result<Option<Passphrase>> {
        match self.call.actor()?.via.clone() {
            Via::Token(token) => {
                let secret = tokens::unlock(
                    &token,
                    &KeyRow::exactly_of(&mut self.call, key).await?,
                    operation,
                )?;
                secrets::of_token(self.call.db(), &token.id, &secret).await.map(Some)
            }
            via @ Via::Certificate(_) if via.covers(operation, key) => Ok(None),
            via if via.is_whole_user() => Ok(None),
            _ => {
                Err(Error::forbidden(format!("This credential does not allow {operation}:{key}.")))
            }
        }
    }

    /// For when Sigul has just shown which key has this name.
    pub async fn check_key(&mut self, name: &KeyName, operation: SignOperation) -> Result<()> {
        let key = KeyRow::exactly_of(&mut self.call, name).await?;
        if let Via::Token(token) = &self.call.actor()?.via {
            tokens::unlock(token, &key, operation)?;
        }
        match key.info.expires.filter(|end| *end <= self.now().plus(EXPIRY_MARGIN)) {
            None => Ok(()),
            Some(end) => Err(Error::new(
                Code::KeyExpired,
                format!(
                    "The key {name} ends at {end}. A key admin can extend it on the key's page."
                ),
            )),
        }
    }

    pub fn allowance(&self) -> Allowance {
        Allowance { lane: self.call.holder().to_string() }
    }

    /// Describes the input for the audit row, and refuses what the vault's own signing would.
    pub(crate) async fn describe<K: Kind>(
        &mut self,
        kind: K,
        input: &Payload,
    ) -> Result<K::Parsed> {
        self.call.payload = input.clone();
        let (kind, description, parsed) = Description::of(&mut self.call, kind).await?;
        description.require_covered(&self.call, kind.key())?;
        description.require_signable().map(|()| parsed)
    }

    /// Returns once the row is durable. Only then may the signature leave.
    pub async fn record_signature(&self) -> Result<Signed> {
        let key = self.call.event.key_id.as_deref().map(str::parse).transpose()?;
        let entry = self.call.signature_entry(key)?;
        Ok(Signed { audit_id: Some(self.call.vault.recorder.record(entry).await?) })
    }

    /// Checks a key to import as the vault would, and armors it under `passphrase`.
    pub async fn rewrap_key(
        &self,
        wanted: CreateKey,
        passphrase: String,
    ) -> Result<(String, PublicKey)> {
        let now = self.now();
        let rewrap = move || protect_for_sigul(&wanted, &passphrase, now);
        self.call.vault.bulk.run(self.call.lane(), rewrap).await
    }
}
