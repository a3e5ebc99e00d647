//! Freezing a key, and showing what holds it back. Stopping takes less proof than starting again.

use std::sync::Arc;

use super::rules::Target;
use crate::{
    protocol::{
        KeyName, Result, Time,
        ops::{
            keys::Role,
            rules::{FreezeKey, GetKeyGuards, KeyGuards, Ruled, UnfreezeKey},
        },
    },
    vault::{
        call::{Access, Call, Perform, State},
        db::authentic::fields,
        keys::{KeyRow, grants, unattended},
    },
};

impl Perform for GetKeyGuards {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<KeyGuards> {
        let Target { key, rules, .. } = Target::visible(call, &Ruled::Key(self.key)).await?;
        Ok(KeyGuards {
            rules,
            frozen: key.guards.frozen,
            unattended: key.guards.unattended.is_some(),
            has_master_key: call.vault.keyring.master_keys().is_set(),
        })
    }
}

impl Perform for FreezeKey {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let key = KeyRow::of(call, &self.key).await?;
        grants::require_overseer(call, &key).await?;
        let change = call.begin().await?;
        let key = key.reread(&change).await?;
        key.set(&change, fields![frozen: key.guards.frozen.unwrap_or(call.now)]).await?;
        call.commit(change).await
    }
}

impl Perform for UnfreezeKey {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let key = KeyRow::of(call, &self.key).await?;
        let own = grants::unlock(call, &key, Role::KeyAdmin).await?;
        let change = call.begin().await?;
        own.confirm(&change).await?;
        key.set(&change, fields![frozen: None::<Time>]).await?;
        call.commit(change).await
    }
}

/// Unfreezes a key whose key admins can no longer do that.
pub async fn lift_freeze(vault: &Arc<State>, key: &KeyName) -> Result<()> {
    let mut call = Call::local(vault.clone(), "lift-freeze");
    let change = call.begin().await?;
    let key = KeyRow::find(&change, key).await?;
    key.note(&mut call);
    unattended::require_master_key(vault, &key)?;
    key.set(&change, fields![frozen: None::<Time>]).await?;
    call.commit(change).await
}
