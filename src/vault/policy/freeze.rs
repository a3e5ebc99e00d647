//! Freezing a key, and showing what holds it back. Stopping takes less proof than starting again.

use super::rules::Target;
use crate::{
    protocol::{
        Result,
        ops::{
            keys::Role,
            rules::{FreezeKey, GetKeyGuards, KeyGuards, Ruled, UnfreezeKey},
        },
    },
    vault::{
        call::{Access, Call, Perform},
        db::args,
        keys::{KeyRow, grants},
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
        let statement = "UPDATE keys SET frozen = coalesce(frozen, $1) WHERE id = $2";
        change.execute(statement, args![call.now, key.id]).await?;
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
        change.execute("UPDATE keys SET frozen = NULL WHERE id = $1", args![key.id]).await?;
        call.commit(change).await
    }
}
