//! Renaming, disabling and deleting keys. Whoever frees a name can publish another key under it, so
//! renaming and deleting pass freezing and approval. Disabling only stops a key, and waits for nobody.

use super::approvals;
use crate::{
    protocol::{
        Code, Error, KeyName, Result,
        ops::{
            approvals::Purpose,
            keys::{DeleteKey, Key, KeyChanges, UpdateKey},
        },
    },
    vault::{
        call::{Access, Call, Perform},
        db::{Sql, authentic::fields},
        keys::{
            KeyRow,
            grants::{self, GrantRow},
            line, names,
        },
    },
};

impl Perform for UpdateKey {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<Key> {
        let change = call.begin().await?;
        let mut key = KeyRow::find(&change, &self.key).await?;
        key.note(call);
        let KeyChanges { name, disabled } = self.changes;
        name.iter().for_each(|name| call.note("name", name));
        disabled.iter().for_each(|disabled| call.note("disabled", disabled));
        if let Some(name) = name.filter(|name| *name != key.info.name) {
            KeyRow::require_free_name(&change, &name, &key.id).await?;
            if key.guards.rules.approvals > 0 && disabled.is_some_and(|it| it != key.info.disabled)
            {
                let message = "A new name for this key waits for approval. Disable or enable the \
                    key in a request of its own.";
                return Err(Error::invalid(message).field("disabled"));
            }
            if needs_approval(&change, &key).await? {
                let purpose = Purpose::Rename { name };
                return Err(approvals::ask_as_server_admin(call, change, &key, purpose).await?);
            }
            rename(&change, &mut key, name).await?;
        }
        if let Some(disabled) = disabled {
            key.set(&change, fields![disabled: disabled]).await?;
            key.info.disabled = disabled;
        }
        let grant = GrantRow::get(&change, &key.id, &call.actor()?.id).await?;
        call.commit(change).await?;
        Ok(key.seen_as(grant.map(|grant| grants::role(grant.key_admin))))
    }
}

impl Perform for DeleteKey {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let change = call.begin().await?;
        let key = KeyRow::find(&change, &self.key).await?;
        key.note(call);
        if needs_approval(&change, &key).await? {
            return Err(approvals::ask_as_server_admin(call, change, &key, Purpose::Delete).await?);
        }
        delete(call, &change, &key).await?;
        call.commit(change).await
    }
}

/// Refuses for a frozen key, so that nobody is asked to approve what cannot be done.
async fn needs_approval(tx: &Sql, key: &KeyRow) -> Result<bool> {
    key.require_unfrozen()?;
    if key.guards.rules.approvals > 0 {
        return Ok(true);
    }
    let later = line::successors(tx, key).await?;
    let Some(guarded) = later.iter().find(|it| it.is_guarded()) else { return Ok(false) };
    let (name, guarded) = (&key.info.name, &guarded.info.name);
    let message = format!(
        "The address of {name} publishes {guarded}, which is frozen or requires approval. So this \
         needs approval too: a key admin of {name} must first set its rule approvals."
    );
    Err(Error::new(Code::Conflict, message))
}

/// For this and [`delete`], `key` was read in this transaction, and any approval has been given.
pub(super) async fn rename(tx: &Sql, key: &mut KeyRow, name: KeyName) -> Result<()> {
    key.require_unfrozen()?;
    names::rename(tx, key, name).await
}

pub(super) async fn delete(call: &Call, tx: &Sql, key: &KeyRow) -> Result<()> {
    key.require_unfrozen()?;
    // A wrong date would cut short the time in which this can be undone.
    call.vault.clock.require_steady()?;
    names::delete(tx, key, call.now).await
}
