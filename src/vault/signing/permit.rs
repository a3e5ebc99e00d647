//! The permission to sign, which only a passed check can make.

use std::{sync::Arc, time::SystemTime};

use super::Basis;
use crate::{
    openpgp::Signer,
    protocol::{
        Error, KeyName, Payload, Result,
        ops::{
            keys::Role,
            signing::{SignOperation, Signed},
        },
    },
    rpm::{Head, Package, SignOptions},
    vault::{
        approvals::{self, File},
        audit::Entry,
        auth::Via,
        call::Call,
        grants,
        keys::{KeyRow, KeySecret},
        pool::Pool,
        rules::{Held, PackageFacts},
        unattended,
    },
};

/// Inputs above this go to the bulk pool, so that they never hold up small ones.
const SMALL: u64 = 1024 * 1024;

pub struct Permit {
    key: KeyRow,
    secret: KeySecret,
    operation: SignOperation,
}

/// What is to be signed. Nothing is signed before rules and approvers have had their say on it.
pub enum Content {
    Package(Head),
    Plain { is_rpm_header: bool },
}

impl Permit {
    /// Judges all that can be judged before the upload.
    pub async fn check(call: &mut Call, key: &KeyName, operation: SignOperation) -> Result<Self> {
        let key = KeyRow::of(call, key).await?;
        let secret = unlock(call, &key, operation).await?;
        key.require_usable(call.now)?;
        let permit = Self { key, secret, operation };
        for held in permit.held(call)? {
            held.judge_request(operation, call.caller.source)?;
        }
        if permit.key.guards.rules.approvals > 0 {
            approvals::require_member(call, call.db(), &permit.key).await?;
        }
        Ok(permit)
    }

    /// Runs `sign` on the call's payload, and releases its result once the audit row is durable.
    /// The call's event must describe the payload by now.
    pub async fn sign(
        self,
        call: &mut Call,
        content: Content,
        sign: impl FnOnce(&Signer, Payload, SystemTime) -> Result<Vec<u8>> + Send + 'static,
    ) -> Result<Signed> {
        self.judge(call, &content)?;
        let quotas = self.held(call)?.iter().filter_map(Held::quota).collect();
        let mut ticket = None;
        if self.key.guards.rules.approvals > 0 {
            let file = self.file(call, &content)?;
            ticket = Some(approvals::require_for_file(call, &self.key, &self.secret, &file).await?);
        }

        let (vault, payload, now) = (call.vault.clone(), call.payload.clone(), call.now.into());
        let (key_id, key_name) = (self.key.id.clone(), self.key.info.name.clone());
        vault.clock.require_fit_to_sign(self.key.info.created, call.now)?;
        let actor = call.actor()?;
        let is_delegated = matches!(actor.via, Via::Token(_) | Via::Workload(_));
        let grantee = (!is_delegated).then(|| actor.id.clone());
        let basis = Basis { key: self.key.clone(), standing: actor.standing.clone(), grantee };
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

        let mut entry = Entry { quotas, ticket, ..Entry::new(call.now, call.event.clone()) };
        (entry.signed_with, entry.basis) = (Some(key_id), Some(basis));
        if let Via::Token(token) = &call.actor()?.via {
            entry.token = Some(token.id.clone());
        }
        let audit_id = call.vault.recorder.record(entry).await?;
        call.vault.metrics.signed(&key_name, &call.event.action);
        call.reply_payload = output.into();
        Ok(Signed { audit_id: Some(audit_id) })
    }

    /// The key's rules, and the credential's own.
    fn held<'a>(&'a self, call: &'a Call) -> Result<Vec<Held<'a>>> {
        let own = match &call.actor()?.via {
            Via::Token(it) => Some(Held { noun: "token", id: &it.id, rules: &it.rules }),
            Via::Workload(it) => Some(Held { noun: "workload", id: &it.id, rules: &it.rules }),
            _ => None,
        };
        let key = Held { noun: "key", id: &self.key.id, rules: &self.key.guards.rules };
        Ok([key].into_iter().chain(own).collect())
    }

    fn judge(&self, call: &Call, content: &Content) -> Result<()> {
        let held = self.held(call)?;
        match content {
            Content::Package(head) => {
                let Package { name, release, arch, vendor, .. } = head.package();
                let vendor = vendor.as_deref().unwrap_or_default();
                let facts = PackageFacts { name, vendor, release, arch };
                held.iter().try_for_each(|held| held.judge_package(&facts))
            }
            // Its signature is a package's, whichever operation made it.
            Content::Plain { is_rpm_header: true } if !self.covers_packages(call)? => {
                Err(Error::forbidden(
                    "This data is an RPM header, and its signature would sign a package. \
                     Sign packages with sign-rpm.",
                ))
            }
            Content::Plain { is_rpm_header: true } => {
                held.iter().try_for_each(Held::judge_bare_header)
            }
            Content::Plain { is_rpm_header: false } => Ok(()),
        }
    }

    /// Whether the caller's credential could also sign packages with this key.
    fn covers_packages(&self, call: &Call) -> Result<bool> {
        Ok(match &call.actor()?.via {
            Via::Token(token) => token.operations.contains(&SignOperation::SignRpm),
            Via::Certificate(rights) => {
                rights.allows(SignOperation::SignRpm.name(), self.key.info.name.as_str())
            }
            _ => true,
        })
    }

    /// A package goes by its header's digest, which is the same whether it came whole or not. An
    /// old header does not pin its payload, so such a package goes by the whole file's.
    fn file(&self, call: &Call, content: &Content) -> Result<File> {
        let (event, size) = (&call.event, call.payload.len().try_into().ok());
        let (sha256, bytes) = match content {
            Content::Package(head) if head.needs_payload(SignOptions::default()) => {
                (&event.sha256, size)
            }
            Content::Package(_) => (&event.content_sha256, None),
            Content::Plain { .. } => (&event.sha256, size),
        };
        Ok(File {
            operation: self.operation,
            sha256: sha256.clone().ok_or_else(|| Error::internal("a payload has no digest"))?,
            nevra: event.nevra.clone(),
            vendor: event.details.get("vendor").cloned(),
            bytes,
        })
    }
}

async fn unlock(call: &Call, key: &KeyRow, operation: SignOperation) -> Result<KeySecret> {
    let name = &key.info.name;
    match &call.actor()?.via {
        Via::Token(token) => token.unlock(key, operation),
        Via::Workload(workload) => workload.unlock(call, key),
        Via::Certificate(rights) if !rights.allows(operation.name(), name.as_str()) => {
            Err(Error::forbidden(format!(
                "This proxy certificate does not allow {operation}:{name}. Delegate one that does."
            )))
        }
        Via::Certificate(_) if call.caller.passphrase.is_none() => {
            unattended::unlock_for_user(call, key).await
        }
        _ => Ok(grants::unlock(call, key, Role::User).await?.secret),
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
