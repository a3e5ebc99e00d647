//! Reading grants.

use super::require_overseer;
use crate::{
    protocol::{
        Code, Error, Page, Result, UserName,
        ops::grants::{GetGrant, Grant, ListKeyGrants, ListUserGrants},
    },
    vault::{
        call::{Access, Call, Perform},
        db::{Row, Sql, args},
        identity::UserRow,
        keys::KeyRow,
    },
};

macro_rules! grants_where {
    ($rest:literal) => {
        concat!(
            "SELECT keys.name AS key_name, users.name AS user_name, key_admin, users.disabled, \
             chosen_by, grants.created FROM grants JOIN keys ON keys.id = key_id \
             JOIN users ON users.id = user_id WHERE keys.deleted IS NULL AND ",
            $rest
        )
    };
}

impl Perform for ListKeyGrants {
    const ACCESS: Access = Access::KeyUser;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Page<Grant>> {
        let key = KeyRow::of(call, &self.key).await?;
        require_overseer(call, &key).await?;
        let query = grants_where!(
            "key_id = $1 AND users.name > coalesce($2, '') ORDER BY users.name LIMIT $3"
        );
        let rows = call.db().all(query, args![key.id, self.cursor, self.limit.probe()]).await?;
        let grants = rows.iter().map(read).collect::<Result<_>>()?;
        Ok(Page::of(grants, self.limit, |grant| grant.user.to_string()))
    }
}

impl Perform for ListUserGrants {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Page<Grant>> {
        call.actor()?.require_self_or_admin(&self.user)?;
        let user = UserRow::find(call.db(), &self.user).await?;
        let query = grants_where!(
            "user_id = $1 AND keys.name > coalesce($2, '') ORDER BY keys.name LIMIT $3"
        );
        let rows = call.db().all(query, args![user.id, self.cursor, self.limit.probe()]).await?;
        let grants = rows.iter().map(read).collect::<Result<_>>()?;
        Ok(Page::of(grants, self.limit, |grant| grant.key.to_string()))
    }
}

impl Perform for GetGrant {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Grant> {
        let key = KeyRow::of(call, &self.key).await?;
        if !call.actor()?.is_named(&self.user) {
            require_overseer(call, &key).await?;
        }
        find(call.db(), &key, &self.user).await
    }
}

/// An unknown user reads as one without a grant.
pub async fn find(sql: &Sql, key: &KeyRow, user: &UserName) -> Result<Grant> {
    let query = grants_where!("key_id = $1 AND lower(users.name) = lower($2)");
    let row = sql.first(query, args![key.id, user]).await?.ok_or_else(|| {
        Error::new(Code::GrantNotFound, format!("{user} has no grant on {}.", key.info.name))
    })?;
    read(&row)
}

fn read(row: &Row) -> Result<Grant> {
    Ok(Grant {
        key: row.get("key_name")?,
        user: row.get("user_name")?,
        key_admin: row.get("key_admin")?,
        user_disabled: row.get("disabled")?,
        created: row.get("created")?,
        passphrase_chosen_by: row.get("chosen_by")?,
    })
}
