//! Renaming, disabling, extending and deleting keys.

use super::KeyRow;
use crate::{
    protocol::{
        Result, Time,
        ops::keys::{DeleteKey, Key, Role, SetKeyExpiry, UpdateKey},
    },
    vault::{
        call::Call,
        db::args,
        dispatch::{Access, Perform},
        grants::{self, GrantRow},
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

impl Perform for SetKeyExpiry {
    const ACCESS: Access = Access::KeyUser;

    async fn perform(self, call: &mut Call) -> Result<Key> {
        let key = KeyRow::of(call, &self.key).await?;
        let unlocked = grants::unlock(call, &key, Role::KeyAdmin).await?;
        call.require_future(self.expires)?;
        call.note("expires", self.expires.map_or("never".to_owned(), |time| time.to_string()));

        let (old, secret, now) = (key.clone(), unlocked.secret.clone(), call.now);
        let renew = move || {
            let renewed =
                old.unseal(&secret)?.with_expiry(self.expires.map(Into::into), now.into())?;
            let public = renewed.public();
            let sealed = secret.seal(&old.id, &old.info.fingerprint, &renewed)?;
            Ok((sealed, public.armored()?, public.info()?.expires.map(Time::from)))
        };
        let renewed = call.vault.bulk.run(call.lane(), renew).await?;

        let change = call.begin().await?;
        unlocked.confirm(&change).await?;
        let mut key = key.reread(&change).await?;
        (key.sealed, key.public_key, key.info.expires) = renewed;
        key.save(&change).await?;
        call.commit(change).await?;
        Ok(key.seen_as(Some(Role::KeyAdmin)))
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
