//! The part of signing that stays here: what a token or a proxy certificate may sign, whether the key
//! still can, and what the audit row says of the file.

use std::io::Read;

use super::{Visit, held};
use crate::{
    openpgp::{self, PublicKey},
    protocol::{
        Code, Error, KeyName, Passphrase, Payload, Result, Time,
        ops::{
            keys::CreateKey,
            signing::{Allowance, SignOperation, Signed},
        },
    },
    rpm::{self, Head},
    vault::{
        audit::Entry,
        auth::Via,
        keys::{self, KeyRow},
        signing::{examine, read_head, sha256},
    },
};

/// Sigul's server exits when gpg finds the key expired, so leave room for a queue and its clock.
const EXPIRY_MARGIN: i64 = 15 * Time::MINUTE;

impl Visit {
    /// The passphrase that the caller's token holds, if the caller has a token.
    pub async fn token_passphrase(
        &mut self,
        key: &KeyName,
        operation: SignOperation,
    ) -> Result<Option<Passphrase>> {
        match self.call.actor()?.via.clone() {
            Via::Token(token) => {
                let secret = token.unlock(&KeyRow::of(&mut self.call, key).await?, operation)?;
                held::of_token(self.call.db(), &token.id, &secret).await.map(Some)
            }
            _ if self.may(operation, key)? => Ok(None),
            _ => {
                Err(Error::forbidden(format!("This credential does not allow {operation}:{key}.")))
            }
        }
    }

    /// For when Sigul has just shown which key has this name.
    pub async fn check_key(&mut self, name: &KeyName, operation: SignOperation) -> Result<()> {
        let key = KeyRow::of(&mut self.call, name).await?;
        if let Via::Token(token) = &self.call.actor()?.via {
            token.unlock(&key, operation)?;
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
        Allowance { lane: self.call.lane().to_owned() }
    }

    pub async fn describe_package(&mut self, package: &Payload) -> Result<Head> {
        self.call.payload = package.clone();
        self.call.event.sha256 = Some(examine(&self.call, sha256).await?);
        read_head(&mut self.call).await
    }

    pub async fn describe_text(&mut self, key: &KeyName, text: &Payload) -> Result<()> {
        self.describe_data(key, text).await?;
        let canonical = examine(&self.call, |mut payload| {
            let mut text = Vec::new();
            payload.read_to_end(&mut text)?;
            openpgp::check_text(&text)?;
            Ok(openpgp::canonical_text_sha256(&text))
        });
        self.call.event.content_sha256 = Some(hex::encode(canonical.await?));
        Ok(())
    }

    /// A signature over an RPM header is a package's signature, and needs the right to make one.
    pub async fn describe_data(&mut self, key: &KeyName, data: &Payload) -> Result<()> {
        self.call.payload = data.clone();
        self.call.note("bytes", data.len());
        let (digest, start) = examine(&self.call, |data| {
            let mut start = Vec::new();
            data.clone().take(16).read_to_end(&mut start)?;
            Ok((sha256(data)?, start))
        })
        .await?;
        self.call.event.sha256 = Some(digest);
        if rpm::looks_like_header(&start) && !self.may(SignOperation::SignRpm, key)? {
            return Err(Error::forbidden(
                "This data is an RPM header. Sign packages with sign-rpm.",
            ));
        }
        Ok(())
    }

    /// Returns once the row is durable. Only then may the signature leave.
    pub async fn record_signature(&self) -> Result<Signed> {
        let mut entry = Entry::new(self.now(), self.call.event.clone());
        entry.signed_with = entry.event.key_id.as_deref().map(str::parse).transpose()?;
        if let Via::Token(token) = &self.call.actor()?.via {
            entry.token = Some(token.id.clone());
        }
        Ok(Signed { audit_id: Some(self.call.vault.recorder.record(entry).await?) })
    }

    /// Checks a key to import as the vault would, and armors it under `passphrase`.
    pub async fn rewrap_key(
        &self,
        wanted: CreateKey,
        passphrase: String,
    ) -> Result<(String, PublicKey)> {
        let now = self.now();
        let rewrap = move || {
            let key = keys::obtain(&wanted, now)?;
            Ok((key.export(passphrase.as_bytes())?, key.public()))
        };
        self.call.vault.bulk.run(self.call.lane(), rewrap).await
    }

    fn may(&self, operation: SignOperation, key: &KeyName) -> Result<bool> {
        Ok(match &self.call.actor()?.via {
            Via::Token(token) => token.operations.contains(&operation),
            Via::Certificate(rights) => rights.allows(operation.name(), key.as_str()),
            via => via.is_whole_user(),
        })
    }
}
