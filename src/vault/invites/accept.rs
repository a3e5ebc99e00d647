//! Using an invite. The slow hashing comes first, and the code is then checked once more inside
//! the transaction that spends it.

use super::{PREFIX, cancel, context, open_where, read};
use crate::{
    protocol::{
        Error, Id, Result, Secret, Time,
        ops::{
            grants::Grant,
            invites::{AcceptGrantInvite, AcceptUserInvite, GetInvite, Invite},
            users::User,
        },
    },
    vault::{
        call::Call,
        db::{Sql, args},
        dispatch::{Access, Perform},
        grants::NewGrant,
        keys::{KeyRow, KeySecret},
        personal_tokens,
        secrets::{Bearer, Sealed},
        sessions,
        users::{UserRow, hash_password},
    },
};

/// An open invite whose code the caller has given.
struct Held {
    invite: Invite,
    user_id: Id,
    /// The key's id and secret, if it is an invite to a key.
    key: Option<(Id, KeySecret)>,
}

impl Perform for GetInvite {
    const ACCESS: Access = Access::Anyone;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Invite> {
        call.event.credential = "invite".to_owned();
        Ok(Held::check(call.db(), &self.code, call.now).await?.invite)
    }
}

impl Perform for AcceptUserInvite {
    const ACCESS: Access = Access::Anyone;

    async fn perform(self, call: &mut Call) -> Result<User> {
        call.event.credential = "invite".to_owned();
        let held = Held::check(call.db(), &self.code, call.now).await?;
        held.note(call);
        if held.key.is_some() {
            return Err(Error::forbidden("This invite is to a key. It sets no password."));
        }
        call.event.user = Some(held.invite.user.to_string());
        call.event.user_id = Some(held.user_id.to_string());
        let hash = hash_password(call, self.password, "password").await?;

        let change = call.begin().await?;
        let held = Held::check(&change, &self.code, call.now).await?;
        let mut user = UserRow::find(&change, &held.invite.user).await?;
        user.password = Some(hash);
        user.save(&change).await?;
        cancel(&change, &user.id, None).await?;
        sessions::end_others(&change, &user.id, None).await?;
        personal_tokens::revoke_all(&change, &user.id).await?;
        call.commit(change).await?;
        Ok(user.into())
    }
}

impl Perform for AcceptGrantInvite {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<Grant> {
        let held = Held::check(call.db(), &self.code, call.now).await?;
        held.note(call);
        let Held { invite, user_id, key } = held;
        let (Some(name), Some((key_id, secret))) = (invite.key, key) else {
            return Err(Error::forbidden("This invite sets a password. It grants no key."));
        };
        KeyRow::of(call, &name).await?;
        if call.actor()?.id != user_id {
            let message = format!("This invite is for {}. Sign in as that user.", invite.user);
            return Err(Error::forbidden(message));
        }
        self.new_passphrase.check_new("new_passphrase")?;
        call.note("key_admin", invite.key_admin);
        let grant = NewGrant::wrap(call, &key_id, &user_id, &self.new_passphrase, &secret).await?;

        let change = call.begin().await?;
        Held::check(&change, &self.code, call.now).await?;
        grant.insert(&change, invite.key_admin, call.now).await?;
        call.commit(change).await?;
        let Invite { user, key_admin, .. } = invite;
        Ok(Grant { key: name, user, key_admin, user_disabled: false, created: call.now })
    }
}

impl Held {
    async fn check(sql: &Sql, code: &Secret, now: Time) -> Result<Self> {
        let void = || {
            Error::forbidden(
                "This invite is incomplete, used, withdrawn or over a day old. Ask for a new one.",
            )
        };
        let code = Bearer::parse(PREFIX, code).ok_or_else(void)?;
        let row = sql.first(open_where!("invites.id = $2"), args![now, code.id]).await?;
        let row = row.ok_or_else(void)?;
        if !code.secret.matches(&row.get::<String>("verifier")?)? {
            return Err(void());
        }
        let user_id = row.get("user_id")?;
        let mut key = None;
        if let Some(key_id) = row.get::<Option<Id>>("key_id")? {
            let context = context(&code.id, &key_id, &user_id);
            let secret = row.get::<Sealed>("wrap")?.open_material(&code.wrapping_key()?, &context);
            key = Some((key_id, KeySecret(secret.ok_or_else(void)?)));
        }
        Ok(Self { invite: read(&row)?, user_id, key })
    }

    fn note(&self, call: &mut Call) {
        call.event.target = Some(self.invite.user.to_string());
        call.note("invite", &self.invite.id);
        call.note("inviter", &self.invite.inviter);
    }
}
