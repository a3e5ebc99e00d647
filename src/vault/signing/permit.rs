//! The permission to sign, which only a passed check can make.

use std::{sync::Arc, time::SystemTime};

use crate::{
    openpgp::Signer,
    protocol::{
        Code, Error, KeyName, Payload, Result,
        ops::{
            keys::Role,
            signing::{SignOperation, Signed},
        },
    },
    vault::{
        audit::Entry,
        auth::Via,
        call::Call,
        grants,
        keys::{KeyRow, KeySecret},
        pool::Pool,
    },
};

/// Inputs above this go to the bulk pool, so that they never hold up small ones.
const SMALL: u64 = 1024 * 1024;

pub struct Permit {
    key: KeyRow,
    secret: KeySecret,
}

impl Permit {
    pub async fn check(call: &mut Call, key: &KeyName, operation: SignOperation) -> Result<Self> {
        let key = KeyRow::of(call, key).await?;
        let secret = match &call.actor()?.via {
            Via::Token(token) => token.unlock(&key, operation)?,
            Via::Certificate(rights)
                if !rights.allows(operation.name(), key.info.name.as_str()) =>
            {
                return Err(Error::forbidden(format!(
                    "This proxy certificate does not allow {operation}:{}. Delegate one that does.",
                    key.info.name
                )));
            }
            _ => grants::unlock(call, &key, Role::User).await?.secret,
        };
        let name = &key.info.name;
        if key.info.disabled {
            let message = format!("The key {name} is disabled. A server admin can enable it.");
            return Err(Error::new(Code::KeyDisabled, message));
        }
        if let Some(expired) = key.info.expires.filter(|expires| *expires <= call.now) {
            let message = format!(
                "The key {name} expired at {expired}. A key admin can extend it on the key's page, \
                 or with PUT /api/v1/keys/{name}/expiry."
            );
            return Err(Error::new(Code::KeyExpired, message));
        }
        Ok(Self { key, secret })
    }

    /// Whether the caller could also sign packages with this key.
    pub fn covers_packages(&self, call: &Call) -> Result<bool> {
        Ok(match &call.actor()?.via {
            Via::Token(token) => token.operations.contains(&SignOperation::SignRpm),
            Via::Certificate(rights) => {
                rights.allows(SignOperation::SignRpm.name(), self.key.info.name.as_str())
            }
            _ => true,
        })
    }

    /// Runs `sign` on the call's payload, and releases its result once the audit row is durable.
    /// The call's event must describe the payload by now.
    pub async fn sign(
        self,
        call: &mut Call,
        sign: impl FnOnce(&Signer, Payload, SystemTime) -> Result<Vec<u8>> + Send + 'static,
    ) -> Result<Signed> {
        let (vault, payload, now) = (call.vault.clone(), call.payload.clone(), call.now.into());
        let (key_id, key_name) = (self.key.id.clone(), self.key.info.name.clone());
        vault.clock.require_fit_to_sign(self.key.info.created, call.now)?;
        let job = move || {
            let tag = [self.key.sealed.data().as_bytes(), self.secret.0.expose()];
            let tag = vault.signers.tag(&tag)?;
            let signer = match vault.signers.get(&tag) {
                Some(signer) => signer,
                None => {
                    let signer = Arc::new(self.key.unseal(&self.secret)?.signer(now)?);
                    vault.signers.keep(tag, signer.clone());
                    signer
                }
            };
            sign(&signer, payload, now)
        };
        let output = pool_for(call).run(call.lane(), job).await?;

        let mut entry = Entry::new(call.now, call.event.clone());
        entry.signed_with = Some(key_id);
        if let Via::Token(token) = &call.actor()?.via {
            entry.token = Some(token.id.clone());
        }
        let audit_id = call.vault.recorder.record(entry).await?;
        call.vault.metrics.signed(&key_name, &call.event.action);
        call.reply_payload = output.into();
        Ok(Signed { audit_id: Some(audit_id) })
    }
}

/// Reads the call's payload, to learn what the audit row says of it. A small one is read on the
/// spot: that is quicker than a turn in a pool.
pub async fn examine<T: Send + 'static>(
    call: &Call,
    read: impl FnOnce(Payload) -> Result<T> + Send + 'static,
) -> Result<T> {
    let payload = call.payload.clone();
    if payload.len() < crate::protocol::BLOCK as u64 {
        return read(payload);
    }
    call.vault.bulk.run(call.lane(), move || read(payload)).await
}

fn pool_for(call: &Call) -> &Pool {
    if call.payload.len() > SMALL { &call.vault.bulk } else { &call.vault.signing }
}
