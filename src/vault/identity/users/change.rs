//! Creating, changing and deleting users.

use crate::{
    protocol::{
        Code, Error, Id, Password, Result,
        ops::users::{ChangePassword, CreateUser, DeleteUser, UpdateUser, User, UserChanges},
    },
    vault::{
        call::{Access, Call, Perform},
        db::{Sql, args},
        identity::{
            UserRow, password::confirm_password, personal_tokens, second_factor::Rewrap, sessions,
        },
        keyring::{Kdf, PasswordHash},
    },
};

impl Perform for CreateUser {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<User> {
        let user = new_user(call, self).await?;
        let change = call.begin().await?;
        user.save(&change).await?;
        call.commit(change).await?;
        Ok(user.into())
    }
}

impl Perform for UpdateUser {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<User> {
        let UserChanges { name, password, admin, disabled } = self.changes;
        let password = match password {
            Some(password) => Some(hash_password(call, password, "password").await?),
            None => None,
        };
        let change = call.begin().await?;
        let mut user = UserRow::find(&change, &self.user).await?;
        if password.is_some() || disabled == Some(true) {
            end_credentials(&change, &user.id, None).await?;
        }
        if let Some(name) = name {
            call.note("name", &name);
            user.name = name;
        }
        if password.is_some() {
            call.note("password", "set");
            user.password = password;
        }
        if let Some(admin) = admin {
            call.note("admin", admin);
            user.admin = admin;
        }
        if let Some(disabled) = disabled {
            call.note("disabled", disabled);
            user.disabled = disabled;
        }
        user.save(&change).await?;
        end_what_rested_on(&change, &user).await?;
        require_an_admin(&change).await?;
        call.commit(change).await?;
        Ok(user.into())
    }
}

impl Perform for DeleteUser {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let change = call.begin().await?;
        let user = UserRow::find(&change, &self.user).await?;
        let query = "SELECT keys.name FROM grants JOIN keys ON keys.id = key_id \
            WHERE user_id = $1 AND keys.deleted IS NULL ORDER BY keys.name LIMIT 5";
        let keys = change.all(query, args![user.id]).await?;
        change.execute("DELETE FROM users WHERE id = $1", args![user.id]).await?;
        require_an_admin(&change).await?;
        if !keys.is_empty() {
            let keys: Vec<String> =
                keys.iter().map(|row| row.get("name")).collect::<Result<_>>()?;
            let message = format!(
                "{} still has grants (on {}). Revoke them first, or disable the user instead.",
                user.name,
                keys.join(", "),
            );
            return Err(Error::new(Code::UserHasGrants, message));
        }
        call.commit(change).await
    }
}

impl Perform for ChangePassword {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let actor = call.actor()?.clone();
        confirm_password(call, &self.password).await?;
        let seed = Rewrap::prepare(call, &actor.id, &self.password, &self.new_password).await?;
        let hash = hash_password(call, self.new_password, "new_password").await?;
        let change = call.begin().await?;
        change
            .execute("UPDATE users SET password = $1 WHERE id = $2", args![hash, actor.id])
            .await?;
        seed.store(&change).await?;
        end_credentials(&change, &actor.id, sessions::current(&actor)).await?;
        call.commit(change).await
    }
}

/// Makes a user who is yet to be saved.
pub async fn new_user(call: &mut Call, wanted: CreateUser) -> Result<UserRow> {
    let CreateUser { name, password, admin } = wanted;
    call.note("admin", admin);
    let password = match password {
        Some(password) => Some(hash_password(call, password, "password").await?),
        None => None,
    };
    Ok(UserRow { id: Id::random()?, name, password, admin, disabled: false, created: call.now })
}

pub async fn hash_password(call: &Call, password: Password, field: &str) -> Result<PasswordHash> {
    password.check_new(field)?;
    let kdf = Kdf::fresh(call.vault.kdf_cost)?;
    call.vault.hashing.run(call.lane(), move || PasswordHash::new(kdf, password.expose())).await
}

/// Ends all that an earlier password could have been used to get, or that could replace the new
/// one: sessions other than `kept`, personal API tokens, and an invite to set a password.
pub async fn end_credentials(tx: &Sql, user: &Id, kept: Option<&Id>) -> Result<()> {
    sessions::end_others(tx, user, kept).await?;
    tx.execute("DELETE FROM invites WHERE user_id = $1 AND key_id IS NULL", args![user]).await?;
    personal_tokens::revoke_all(tx, user).await
}

/// Votes and invites that the user may no longer give must not return with their rights.
async fn end_what_rested_on(tx: &Sql, user: &UserRow) -> Result<()> {
    let invites = "DELETE FROM invites WHERE inviter_id = $1 AND ($2 = 1 OR key_id IS NULL)";
    if user.disabled || !user.admin {
        tx.execute(invites, args![user.id, user.disabled]).await?;
    }
    if user.disabled { withdraw_votes(tx, &user.id, None).await } else { Ok(()) }
}

/// Takes back a user's votes on the requests that are still open, for one key or for all.
pub async fn withdraw_votes(tx: &Sql, user: &Id, key: Option<&Id>) -> Result<()> {
    let statement = "DELETE FROM votes WHERE user_id = $1 AND key_id = coalesce($2, key_id) \
        AND approval_id IN (SELECT id FROM approvals WHERE closed IS NULL)";
    tx.execute(statement, args![user, key.cloned()]).await.map(drop)
}

/// An admin who is disabled or has no password could not put things right, and does not count.
async fn require_an_admin(tx: &Sql) -> Result<()> {
    let query = "SELECT id FROM users \
        WHERE admin = 1 AND disabled = 0 AND password IS NOT NULL LIMIT 1";
    if tx.exists(query, args![]).await? {
        return Ok(());
    }
    let message = "This is the last admin who can sign in. Make another user an admin first.";
    Err(Error::new(Code::LastAdmin, message))
}
