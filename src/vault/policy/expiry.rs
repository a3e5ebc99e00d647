//! Changing a key's expiry, which takes new self-signatures.

use super::gate::Gate;
use crate::{
    protocol::{
        Result,
        ops::keys::{Key, Role, SetKeyExpiry},
    },
    vault::{
        call::{Access, Call, Perform},
        keys::hsm,
    },
};

impl Perform for SetKeyExpiry {
    const ACCESS: Access = Access::KeyUser;

    async fn perform(self, call: &mut Call) -> Result<Key> {
        let gate = Gate::of(call, &self.key).await?;
        call.require_future(self.expires)?;
        call.note("expires", self.expires.map_or("never".to_owned(), |time| time.to_string()));
        let in_hsm = gate.key.hsm.clone();
        let (permit, exit) = gate.set_expiry(call, self.expires).await?;
        let (vault, now) = (call.vault.clone(), call.now);
        let renew = move || vault.keyring.set_expiry(permit, self.expires, now);
        let renewed = hsm::run(call, in_hsm.as_ref(), true, renew).await?;

        let (change, mut key) = exit.begin(call).await?;
        key.renew(renewed);
        key.save(&change).await?;
        call.commit(change).await?;
        Ok(key.seen_as(Some(Role::KeyAdmin)))
    }
}
