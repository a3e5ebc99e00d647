//! Using an invite. The slow hashing comes first, and the code is then checked once more inside
//! the transaction that spends it.

use super::{PREFIX, open_where, read};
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
        call::{Access, Call, Perform},
        db::{Sql, args},
        identity::{
            UserRow,
            users::{end_credentials, hash_password},
        },
        keyring::{Bearer, BearerKind, Holder, KeySecret},
        keys::{KeyRow, grants::NewGrant, line},
    },
};

/// An open invite whose code the caller has given.
struct OpenInvite {
    invite: Invite,
    user_id: Id,
    /// The key's secret, if it is an invite to a key.
    secret: Option<KeySecret>,
}

impl Perform for GetInvite {
    const ACCESS: Access = Access::Anyone;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Invite> {
        call.event.credential = "invite".to_owned();
        let OpenInvite { mut invite, user_id, .. } =
            OpenInvite::check(call.db(), &self.code, call.now).await?;
        if let Some(key) = &invite.key {
            let key = KeyRow::find(call.db(), key).await?;
            let inherited = line::inheritance(call.db(), &key, &user_id).await?;
            invite.needs_passphrase_for = inherited.map(|(_, old)| old.info.name);
        }
        Ok(invite)
    }
}

impl Perform for AcceptUserInvite {
    const ACCESS: Access = Access::Anyone;

    async fn perform(self, call: &mut Call) -> Result<User> {
        call.event.credential = "invite".to_owned();
        let open = OpenInvite::check(call.db(), &self.code, call.now).await?;
        open.note(call);
        if open.secret.is_some() {
            return Err(Error::forbidden("This invite is to a key. It sets no password."));
        }
        call.event.user = Some(open.invite.user.to_string());
        call.event.user_id = Some(open.user_id.to_string());
        let hash = hash_password(call, self.password, "password").await?;

        let change = call.begin().await?;
        let open = OpenInvite::check(&change, &self.code, call.now).await?;
        let mut user = UserRow::find(&change, &open.invite.user).await?;
        user.password = Some(hash);
        user.save(&change).await?;
        end_credentials(&change, &user.id, None).await?;
        call.commit(change).await?;
        Ok(user.into())
    }
}

/// An invite to a key, which its user is accepting. `policy/granting.rs` commits it.
pub struct Acceptance {
    pub key: KeyRow,
    code: Secret,
    invite: Invite,
    grant: NewGrant,
}

impl Acceptance {
    pub async fn prepare(call: &mut Call, accept: AcceptGrantInvite) -> Result<Self> {
        let AcceptGrantInvite { code, new_passphrase } = accept;
        let open = OpenInvite::check(call.db(), &code, call.now).await?;
        open.note(call);
        let OpenInvite { invite, user_id, secret } = open;
        let (Some(name), Some(secret)) = (&invite.key, secret) else {
            return Err(Error::forbidden("This invite sets a password. It grants no key."));
        };
        let key = KeyRow::of(call, name).await?;
        key.require_own_secret(&secret, "invite")?;
        key.require_authentic(call.db())?;
        if call.actor()?.id != user_id {
            let message = format!("This invite is for {}. Sign in as that user.", invite.user);
            return Err(Error::forbidden(message));
        }
        new_passphrase.check_new("new_passphrase")?;
        call.note("key_admin", invite.key_admin);
        let grant = NewGrant::wrap(call, &key.id, &user_id, &new_passphrase, &secret).await?;
        Ok(Self { key, code, invite, grant })
    }

    pub async fn store(self, call: &Call, tx: &Sql) -> Result<Grant> {
        OpenInvite::check(tx, &self.code, call.now).await?;
        let Invite { user, key_admin, .. } = self.invite;
        self.grant.insert(tx, key_admin, call.now).await?;
        Ok(Grant {
            key: self.key.info.name,
            user,
            key_admin,
            user_disabled: false,
            created: call.now,
            passphrase_chosen_by: None,
        })
    }
}

impl OpenInvite {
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
        let mut secret = None;
        if let Some(key_id) = row.get::<Option<Id>>("key_id")? {
            let holder = Holder { key: &key_id, user: &user_id };
            let held =
                KeySecret::from_bearer(&row.get("wrap")?, BearerKind::Invite, &code, holder)?;
            secret = Some(held.ok_or_else(void)?);
        }
        Ok(Self { invite: read(&row)?, user_id, secret })
    }

    fn note(&self, call: &mut Call) {
        call.event.target = Some(self.invite.user.to_string());
        call.note("invite", &self.invite.id);
        call.note("inviter", &self.invite.inviter);
    }
}
