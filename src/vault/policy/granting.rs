//! Granting a key, accepting an invite to one, and promoting a user to key admin. On a key that
//! requires approval, the user must also be admitted, or inherit that from the key before it.

use super::approvals;
use crate::{
    protocol::{
        Code, Error, Result,
        ops::{
            grants::{CreateGrant, Grant, SetKeyAdmin},
            invites::AcceptGrantInvite,
            keys::Role,
        },
    },
    vault::{
        call::{Access, Call, Perform},
        db::{
            args,
            authentic::{fields, tables::GRANTS},
        },
        identity::UserRow,
        keys::{
            KeyRow,
            grants::{NewGrant, find, manage, require_a_key_admin, unlock},
            invites::Acceptance,
            line,
        },
    },
};

impl Perform for CreateGrant {
    const ACCESS: Access = Access::KeyUser;

    async fn perform(self, call: &mut Call) -> Result<Grant> {
        let key = KeyRow::of(call, &self.key).await?;
        let own = unlock(call, &key, Role::KeyAdmin).await?;
        self.new_passphrase.check_new("new_passphrase")?;
        let user = UserRow::find(call.db(), &self.user).await.map_err(|e| e.field("user"))?;
        call.note("key_admin", self.key_admin);
        let new =
            NewGrant::wrap(call, &key.id, &user.id, &self.new_passphrase, &own.secret).await?;
        let change = call.begin().await?;
        own.confirm(&change).await?;
        new.insert(&change, self.key_admin, call.now).await?;
        approvals::propose(call, &change, &key, &own.secret, &self.user).await?;
        let grant = find(&change, &key, &self.user).await?;
        call.commit(change).await?;
        Ok(grant)
    }
}

impl Perform for AcceptGrantInvite {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<Grant> {
        let acceptance = Acceptance::prepare(call, self).await?;
        let (key, user) = (acceptance.key.id.clone(), call.actor()?.id.clone());
        let mut inherited = None;
        if let Some((heir, old)) = line::inheritance(call.db(), &acceptance.key, &user).await? {
            let proof = unlock(call, &old, Role::User).await.map_err(|error| match error.code {
                Code::PassphraseRequired => needs_old_passphrase(&old),
                _ => error,
            })?;
            call.note("admitted", true);
            inherited = Some((heir, proof));
        }
        let change = call.begin().await?;
        let grant = acceptance.store(call, &change).await?;
        if let Some((heir, proof)) = inherited {
            proof.confirm(&change).await?;
            approvals::admit_heir(&change, &KeyRow::by_id(&change, &key).await?, &heir).await?;
        }
        call.commit(change).await.map(|()| grant)
    }
}

fn needs_old_passphrase(old: &KeyRow) -> Error {
    let message = format!(
        "This key succeeds {}, which requires approval. Send your passphrase for that key too, in \
         Chancery-Passphrase.",
        old.info.name,
    );
    Error::new(Code::PassphraseRequired, message).field("passphrase")
}

impl Perform for SetKeyAdmin {
    const ACCESS: Access = Access::KeyUser;

    async fn perform(self, call: &mut Call) -> Result<Grant> {
        call.note("key_admin", self.key_admin);
        let (change, key, grant, secret) = manage(call, &self.key, &self.user).await?;
        let user = UserRow::find(&change, &self.user).await?.id;
        let wanted = fields![key_id: key.id, user_id: user];
        GRANTS.update(&change, wanted, fields![key_admin: self.key_admin]).await?;
        require_a_key_admin(call, &change, &key).await?;
        if !self.key_admin {
            approvals::demote(&change, &key.id, &user).await?;
            // Or they would be good again after a promotion.
            let invites = "DELETE FROM invites WHERE key_id = $1 AND inviter_id = $2";
            change.execute(invites, args![key.id, user]).await?;
        }
        if let Some(secret) = &secret {
            approvals::propose(call, &change, &key, secret, &self.user).await?;
        }
        call.commit(change).await?;
        Ok(Grant { key_admin: self.key_admin, ..grant })
    }
}
