//! Making, listing and revoking invites.

use super::{PREFIX, cancel, open_where, read};
use crate::{
    protocol::{
        Code, Error, Id, Page, Result, Time, UserName,
        ops::{
            invites::{
                CreateGrantInvite, CreateUserInvite, Invite, ListInvites, NewInvite, RevokeInvite,
            },
            keys::Role,
        },
    },
    vault::{
        call::{Access, Call, Change, Perform},
        db::{Sql, args},
        identity::UserRow,
        keyring::{Bearer, BearerKind, Holder, KeySecret, Sealed},
        keys::{
            KeyRow,
            grants::{self, GrantRow},
        },
    },
};

const LIFETIME: i64 = Time::DAY;

/// What an invite to a key holds besides.
struct Granted {
    key: Id,
    key_admin: bool,
    wrap: Sealed,
}

impl Perform for CreateUserInvite {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<NewInvite> {
        let change = call.begin().await?;
        let user = invitee(&change, &self.user).await?;
        let invite = issue(call, &change, Bearer::random()?, &user.id, None).await?;
        commit(call, change, invite).await
    }
}

impl Perform for CreateGrantInvite {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<NewInvite> {
        let key = KeyRow::of(call, &self.key).await?;
        let own = grants::unlock(call, &key, Role::KeyAdmin).await?;
        call.note("key_admin", self.key_admin);
        let change = call.begin().await?;
        own.confirm(&change).await?;
        let user = invitee(&change, &self.user).await?;
        if GrantRow::get(&change, &key.id, &user.id).await?.is_some() {
            let message = format!(
                "{} has a grant on this key already. If they have lost their passphrase, revoke \
                 the grant and invite them again.",
                user.name,
            );
            return Err(Error::new(Code::AlreadyExists, message).field("user"));
        }
        let invite = to_key(call, &change, &key.id, &own.secret, &user.id, self.key_admin).await?;
        commit(call, change, invite).await
    }
}

/// Stores an invite to a key of which the caller is a key admin.
pub async fn to_key(
    call: &Call,
    tx: &Sql,
    key: &Id,
    secret: &KeySecret,
    user: &Id,
    key_admin: bool,
) -> Result<NewInvite> {
    let code = Bearer::random()?;
    let wrap = secret.wrap_for_bearer(BearerKind::Invite, &code, Holder { key, user })?;
    issue(call, tx, code, user, Some(Granted { key: key.clone(), key_admin, wrap })).await
}

async fn commit(call: &mut Call, change: Change, invite: NewInvite) -> Result<NewInvite> {
    call.note("invite", &invite.details.id);
    call.commit(change).await.map(|()| invite)
}

async fn invitee(sql: &Sql, name: &UserName) -> Result<UserRow> {
    let user = UserRow::find(sql, name).await.map_err(|error| error.field("user"))?;
    if user.disabled {
        let message = format!("{name} is disabled. A server admin must enable them first.");
        return Err(Error::new(Code::Conflict, message).field("user"));
    }
    Ok(user)
}

async fn issue(
    call: &Call,
    tx: &Sql,
    code: Bearer,
    user: &Id,
    granted: Option<Granted>,
) -> Result<NewInvite> {
    let (key, key_admin, wrap) = match granted {
        Some(Granted { key, key_admin, wrap }) => (Some(key), key_admin, Some(wrap)),
        None => (None, false, None),
    };
    cancel(tx, user, key.as_ref()).await?;
    let statement = "INSERT INTO invites (id, user_id, inviter_id, key_id, key_admin, verifier, \
        wrap, created, expires) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)";
    let mut values = args![code.id, user, call.actor()?.id, key, key_admin];
    values.extend(args![code.secret.verifier()?, wrap, call.now, call.now.plus(LIFETIME)]);
    tx.execute(statement, values).await?;
    let details = find(call, tx, &code.id).await?;
    Ok(NewInvite { code: code.reveal(PREFIX), details })
}

impl Perform for ListInvites {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Page<Invite>> {
        let query = open_where!(
            "($3 = 1 OR invites.user_id = $2 OR invites.key_id IN \
             (SELECT key_id FROM grants WHERE user_id = $2 AND key_admin = 1)) \
             AND coalesce(keys.name, '') = coalesce($4, keys.name, '') \
             AND users.name = coalesce($5, users.name) \
             AND invites.id > coalesce($6, '') ORDER BY invites.id LIMIT $7"
        );
        let actor = call.actor()?;
        let mut values = args![call.now, actor.id, actor.admin, self.key, self.user];
        values.extend(args![self.cursor, self.limit.probe()]);
        let invites =
            call.db().all(query, values).await?.iter().map(read).collect::<Result<_>>()?;
        Ok(Page::of(invites, self.limit, |invite| invite.id.to_string()))
    }
}

impl Perform for RevokeInvite {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let change = call.begin().await?;
        let invite = find(call, &change, &self.id).await?;
        if let Some(key) = &invite.key {
            KeyRow::find(&change, key).await?.note(call);
        }
        call.event.target = Some(invite.user.to_string());
        call.note("invite", &self.id);
        change.execute("DELETE FROM invites WHERE id = $1", args![self.id]).await?;
        call.commit(change).await
    }
}

/// One that is not the caller's business reads as none.
async fn find(call: &Call, sql: &Sql, id: &Id) -> Result<Invite> {
    let missing = || Error::new(Code::NotFound, "You have no open invite with that id.");
    let row = sql.first(open_where!("invites.id = $2"), args![call.now, id]).await?;
    let (row, actor) = (row.ok_or_else(missing)?, call.actor()?);
    let grant = match row.get::<Option<Id>>("key_id")? {
        Some(key) => GrantRow::get(sql, &key, &actor.id).await?,
        None => None,
    };
    let is_own = row.get::<Id>("user_id")? == actor.id;
    if actor.admin || is_own || grant.is_some_and(|grant| grant.key_admin) {
        return read(&row);
    }
    Err(missing())
}
