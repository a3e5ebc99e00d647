//! Reading users.

use sqlx::AssertSqlSafe;

use crate::{
    protocol::{
        Page, Result,
        ops::users::{Account, Authenticate, GetUser, ListUsers, User},
    },
    vault::{
        call::{Access, Call, Perform},
        db::{args, containing},
        identity::UserRow,
    },
};

impl Perform for Authenticate {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Account> {
        let actor = call.actor()?;
        Ok(Account { name: actor.name.clone(), admin: actor.admin })
    }
}

impl Perform for ListUsers {
    const ACCESS: Access = Access::Admin;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Page<User>> {
        let query = format!(
            "SELECT * FROM users WHERE name > coalesce($1, '') \
             AND name {} $2 ESCAPE '!' ORDER BY name LIMIT $3",
            call.db().engine().like(),
        );
        let values = args![self.cursor, containing(self.search.as_deref()), self.limit.probe()];
        let rows = call.db().all(AssertSqlSafe(query), values).await?;
        let users = rows.iter().map(|row| UserRow::read(row).map(User::from));
        Ok(Page::of(users.collect::<Result<_>>()?, self.limit, |user| user.name.to_string()))
    }
}

impl Perform for GetUser {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<User> {
        call.actor()?.require_self_or_admin(&self.user)?;
        Ok(UserRow::find(call.db(), &self.user).await?.into())
    }
}
