//! Renaming, disabling and deleting keys.

use super::{
    KeyRow,
    grants::{self, GrantRow},
};
use crate::{
    protocol::{
        Result,
        ops::keys::{DeleteKey, Key, UpdateKey},
    },
    vault::{
        call::{Access, Call, Perform},
        db::args,
    },
};

impl Perform for UpdateKey {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<Key> {
        let change = call.begin().await?;
        let mut key = KeyRow::find(&change, &self.key).await?;
        key.note(call);
        if let Some(name) = self.changes.name {
            call.note("name", &name);
            key.info.name = name;
        }
        if let Some(disabled) = self.changes.disabled {
            call.note("disabled", disabled);
            key.info.disabled = disabled;
        }
        key.save(&change).await?;
        let grant = GrantRow::get(&change, &key.id, &call.actor()?.id).await?;
        call.commit(change).await?;
        Ok(key.seen_as(grant.map(|grant| grants::role(grant.key_admin))))
    }
}

impl Perform for DeleteKey {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<()> {
        // A wrong date would cut short the time in which this can be undone.
        call.vault.clock.require_steady()?;
        let change = call.begin().await?;
        let key = KeyRow::find(&change, &self.key).await?;
        key.note(call);
        change
            .execute("UPDATE keys SET deleted = $1 WHERE id = $2", args![call.now, key.id])
            .await?;
        call.commit(change).await
    }
}
