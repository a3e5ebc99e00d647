//! Reading and replacing the rules on a key, token or workload.

use super::loosening::Comparison;
use crate::{
    protocol::{
        Code, Error, Id, Result, Time,
        ops::{
            approvals::Purpose,
            keys::Role,
            rules::{
                GetRules, ReplaceRules, Ruled, Rules, SetRules, checked, require_no_approvals,
            },
        },
    },
    vault::{
        call::{Access, Call, Perform},
        db::{
            Sql, args,
            authentic::{fields, tables::WORKLOADS},
        },
        keys::{
            KeyRow,
            grants::{self, GrantRow},
            tokens,
        },
        policy::approvals,
    },
};

impl Perform for GetRules {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Rules> {
        Ok(Target::visible(call, &self.on).await?.rules)
    }
}

impl Perform for SetRules {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<Rules> {
        replace(call, &self.on, None, self.rules).await
    }
}

impl Perform for ReplaceRules {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<Rules> {
        replace(call, &self.on, Some(&self.seen), self.rules).await
    }
}

async fn replace(call: &mut Call, on: &Ruled, seen: Option<&str>, rules: Rules) -> Result<Rules> {
    let Target { key, id, editor, .. } = Target::visible(call, on).await?;
    let own = grants::unlock(call, &key, editor).await?;
    let rules = checked(rules)?;
    for (rule, value) in rules.listed() {
        call.note(rule, value);
    }
    let comparison = Comparison::of(call, on, &key.guards.rules, &rules).await?;
    let change = call.begin().await?;
    own.confirm(&change).await?;
    if let Some(seen) = seen {
        require_unchanged(&change, on, &id, seen).await?;
    }
    if let Ruled::Key(_) = on {
        let key = key.reread(&change).await?;
        let old = &key.guards.rules;
        if old.approvals > 0 && comparison.may_loosen(old) {
            let purpose = Purpose::Rules { from: old.clone().into(), to: rules.into() };
            let asked = approvals::ask_for_change(call, change, &key, &own.secret, purpose);
            return Err(asked.await?);
        }
        store_for_key(&change, &key, &rules, call.now).await?;
        return call.commit(change).await.map(|()| rules);
    }
    require_no_approvals(&rules)?;
    if let Ruled::Token(_) = on {
        change.execute("UPDATE tokens SET rules = $1 WHERE id = $2", args![rules, id]).await?;
        if rules != Rules::default() {
            tokens::require_small_rules(&change, &id).await?;
        }
    } else {
        WORKLOADS.update(&change, fields![id: id, key_id: key.id], fields![rules: rules]).await?;
    }
    call.commit(change).await.map(|()| rules)
}

async fn require_unchanged(tx: &Sql, on: &Ruled, id: &Id, seen: &str) -> Result<()> {
    let query = match on {
        Ruled::Key(_) => "SELECT rules FROM keys WHERE id = $1",
        Ruled::Token(_) => "SELECT rules FROM tokens WHERE id = $1",
        Ruled::Workload(_) => "SELECT rules FROM workloads WHERE id = $1",
    };
    let rules = tx.first(query, args![id]).await?.map(|row| row.get::<Rules>("rules"));
    if rules.transpose()?.is_some_and(|rules| rules.digest() == seen) {
        return Ok(());
    }
    let message = "Somebody has changed these rules since you read them, so nothing was saved. \
        Open them again, and repeat your change.";
    Err(Error::new(Code::Conflict, message).field("replaces"))
}

/// Puts a key's rules in force. `key` was read in this transaction.
pub async fn store_for_key(tx: &Sql, key: &KeyRow, rules: &Rules, now: Time) -> Result<()> {
    if *rules == key.guards.rules {
        return Ok(());
    }
    key.set(tx, fields![rules: rules]).await?;
    approvals::follow_rules(tx, key, rules, now).await
}

pub struct Target {
    pub key: KeyRow,
    pub id: Id,
    pub rules: Rules,
    /// What the caller must be to change them.
    editor: Role,
}

impl Target {
    /// A key's users see its rules, a token's user sees that token's, and overseers see all.
    pub async fn visible(call: &mut Call, on: &Ruled) -> Result<Self> {
        let actor = call.actor()?.clone();
        let (query, id) = match on {
            Ruled::Key(name) => {
                let key = KeyRow::of(call, name).await?;
                call.event.target = None;
                if !actor.admin && GrantRow::get(call.db(), &key.id, &actor.id).await?.is_none() {
                    return Err(grants::no_grant(&key));
                }
                let (id, rules) = (key.id.clone(), key.guards.rules.clone());
                return Ok(Self { key, id, rules, editor: Role::KeyAdmin });
            }
            Ruled::Token(id) => (
                "SELECT keys.name, tokens.rules, user_id FROM tokens \
                 JOIN keys ON keys.id = key_id WHERE tokens.id = $1 AND deleted IS NULL",
                id,
            ),
            Ruled::Workload(id) => (
                "SELECT keys.name, workloads.rules, user_id FROM workloads \
                 JOIN keys ON keys.id = key_id WHERE workloads.id = $1 AND deleted IS NULL",
                id,
            ),
        };
        let missing = || Error::new(Code::NotFound, "You have no token or workload with that id.");
        let row = call.db().first(query, args![id]).await?.ok_or_else(missing)?;
        let key = KeyRow::find(call.db(), &row.get("name")?).await?;
        let own_token = matches!(on, Ruled::Token(_)) && row.get::<Id>("user_id")? == actor.id;
        if !own_token {
            let overseer = grants::require_overseer(call, &key).await;
            overseer.map_err(|e| if e.code == Code::Forbidden { missing() } else { e })?;
        }
        key.note(call);
        let editor = if own_token { Role::User } else { Role::KeyAdmin };
        Ok(Self { key, id: id.clone(), rules: row.get("rules")?, editor })
    }
}
