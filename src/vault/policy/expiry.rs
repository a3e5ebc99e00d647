//! Changing a key's expiry, which takes new self-signatures.

use crate::{
    protocol::{
        Result, Time,
        ops::keys::{Key, Role, SetKeyExpiry},
    },
    vault::{
        call::{Access, Call, Perform},
        keyring::{KeySecret, KeyUse, SelfSigning, StoredKey},
        keys::{KeyRow, grants},
    },
};

/// The permission to make self-signatures. Only this file can make one.
pub struct SelfSigningPermit {
    key: StoredKey,
    secret: KeySecret,
}

impl KeyUse for SelfSigning {
    type Permit = SelfSigningPermit;

    fn key(permit: &SelfSigningPermit) -> (&StoredKey, &KeySecret) {
        (&permit.key, &permit.secret)
    }
}

impl Perform for SetKeyExpiry {
    const ACCESS: Access = Access::KeyUser;

    async fn perform(self, call: &mut Call) -> Result<Key> {
        let key = KeyRow::of(call, &self.key).await?;
        let unlocked = grants::unlock(call, &key, Role::KeyAdmin).await?;
        call.require_future(self.expires)?;
        call.note("expires", self.expires.map_or("never".to_owned(), |time| time.to_string()));
        let permit =
            SelfSigningPermit { key: key.private.clone(), secret: unlocked.secret.clone() };
        let (vault, now) = (call.vault.clone(), call.now);
        let renew = move || {
            let (private, public) = vault.keyring.set_expiry(permit, self.expires, now)?;
            Ok((private, public.armored()?, public.info()?.expires.map(Time::from)))
        };
        let renewed = call.vault.bulk.run(call.lane(), renew).await?;

        let change = call.begin().await?;
        unlocked.confirm(&change).await?;
        let mut key = key.reread(&change).await?;
        (key.private, key.public_key, key.info.expires) = renewed;
        key.save(&change).await?;
        call.commit(change).await?;
        Ok(key.seen_as(Some(Role::KeyAdmin)))
    }
}
