//! The permission to sign. Only this file can make one, and only after every check has passed.

use super::{Description, commit::Release, preconditions::Preconditions};
use crate::{
    protocol::{
        Error, KeyName, Result,
        ops::{keys::Role, signing::SignOperation},
    },
    vault::{
        call::{Call, Via},
        keyring::{KeySecret, KeyUse, Signing, StoredKey},
        keys::{KeyRow, grants, hsm::HsmRow, tokens, unattended, workloads},
        policy::{
            approvals,
            rules::{Facts, RuleSet},
        },
    },
};

/// A caller who may ask this key for this kind of signature. What they send is yet to be judged.
pub struct Applicant {
    key: KeyRow,
    secret: KeySecret,
    operation: SignOperation,
}

/// What the keyring demands before it signs.
pub struct Permit {
    key: StoredKey,
    secret: KeySecret,
}

impl KeyUse for Signing {
    type Permit = Permit;

    fn key(permit: &Permit) -> (&StoredKey, &KeySecret) {
        (&permit.key, &permit.secret)
    }
}

impl Applicant {
    /// Judges all that can be judged before the upload.
    pub async fn check(call: &mut Call, key: &KeyName, operation: SignOperation) -> Result<Self> {
        let key = KeyRow::of(call, key).await?;
        // A key's format is public. Said first, it is not mistaken for a fault of the token.
        operation.require_format(&key.info.name, key.info.format).map_err(|e| e.field("key"))?;
        let secret = unlock(call, &key, operation).await?;
        key.require_usable(call.now)?;
        let applicant = Self { key, secret, operation };
        for rules in applicant.rule_sets(call)? {
            rules.judge_request(operation, call.caller.source)?;
        }
        if applicant.key.guards.rules.approvals > 0 {
            approvals::require_member(call, call.db(), &applicant.key).await?;
        }
        Ok(applicant)
    }

    pub fn hsm(&self) -> Option<HsmRow> {
        self.key.hsm.clone()
    }

    /// Lets rules and approvers have their say on the input. The permit is good for one use,
    /// and what it signs must be handed to the [`Release`], which writes the audit row.
    pub async fn judge(self, call: &mut Call, input: &Description) -> Result<(Permit, Release)> {
        input.require_covered(call, &self.key.info.name)?;
        let rule_sets = self.rule_sets(call)?;
        let facts = input.all_facts();
        for rules in &rule_sets {
            judge_input(call, rules, input, &facts).await?;
        }
        input.require_signable()?;
        let quotas = rule_sets.iter().filter_map(RuleSet::quota).collect();
        let Self { key, secret, operation } = self;
        let mut ticket = None;
        if key.guards.rules.approvals > 0 {
            let file = input.file(operation)?;
            ticket = Some(approvals::require_for_file(call, &key, &secret, &file).await?);
        }
        call.vault.clock.require_fit_to_sign(key.info.created, call.now)?;
        let preconditions = Preconditions::new(call.actor()?, key.guards.rules);
        let release = Release::new(key.id, key.info.name, preconditions, quotas, ticket);
        Ok((Permit { key: key.private, secret }, release))
    }

    /// The key's rules, and the credential's own.
    fn rule_sets<'a>(&'a self, call: &'a Call) -> Result<Vec<RuleSet<'a>>> {
        let own = match &call.actor()?.via {
            Via::Token(it) => Some(RuleSet { noun: "token", id: &it.id, rules: &it.rules }),
            Via::Workload(it) => Some(RuleSet { noun: "workload", id: &it.id, rules: &it.rules }),
            _ => None,
        };
        let key = RuleSet { noun: "key", id: &self.key.id, rules: &self.key.guards.rules };
        Ok([key].into_iter().chain(own).collect())
    }
}

async fn judge_input(
    call: &Call,
    rules: &RuleSet<'_>,
    input: &Description,
    facts: &Facts,
) -> Result<()> {
    rules.judge_facts(call, facts).await?;
    input.disguise.map_or(Ok(()), |disguise| rules.judge_disguise(disguise))?;
    if input.is_rpm_header { rules.judge_bare_header() } else { Ok(()) }
}

async fn unlock(call: &Call, key: &KeyRow, operation: SignOperation) -> Result<KeySecret> {
    let (name, via) = (&key.info.name, &call.actor()?.via);
    match via {
        Via::Token(token) => tokens::unlock(token, key, operation),
        Via::Workload(_) if !via.covers(operation, name) => Err(Error::forbidden(format!(
            "This workload does not allow {operation}. A key admin can add it to the workload's \
             rule operations."
        ))),
        Via::Workload(workload) => workloads::unlock(call, workload, key),
        Via::Certificate(_) if !via.covers(operation, name) => Err(Error::forbidden(format!(
            "This proxy certificate does not allow {operation}:{name}. Delegate one that does."
        ))),
        Via::Certificate(path) if call.caller.passphrase.is_none() => {
            unattended::unlock_for_user(call, key, path).await
        }
        _ => Ok(grants::unlock(call, key, Role::User).await?.secret),
    }
}
