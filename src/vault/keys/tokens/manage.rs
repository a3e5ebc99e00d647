//! Making, listing and revoking tokens.

use super::PREFIX;
use crate::{
    protocol::{
        Code, Error, Id, Page, Result, Time,
        ops::{
            keys::Role,
            signing::SignOperation,
            tokens::{CreateToken, GetToken, ListTokens, NewToken, RevokeToken, Token},
        },
    },
    vault::{
        call::{Access, Call, Perform},
        db::{Row, Sql, args, serial},
        keyring::{Bearer, BearerKind, Holder, KeySecret},
        keys::{
            KeyRow,
            grants::{self, GrantRow},
        },
    },
};

const DEFAULT_LIFETIME: i64 = 365 * Time::DAY;

/// The tokens that user `$1` may see and revoke: all of them if `$2` says admin.
macro_rules! visible_where {
    ($rest:literal) => {
        concat!(
            "SELECT tokens.*, keys.name AS key_name, users.name AS user_name FROM tokens \
             JOIN keys ON keys.id = key_id JOIN users ON users.id = user_id \
             WHERE keys.deleted IS NULL AND ($2 = 1 OR user_id = $1 OR key_id IN \
             (SELECT key_id FROM grants WHERE user_id = $1 AND key_admin = 1)) AND ",
            $rest
        )
    };
}

impl Perform for CreateToken {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<NewToken> {
        let key = KeyRow::of(call, &self.key).await?;
        let own = grants::unlock(call, &key, Role::User).await?;
        let change = call.begin().await?;
        own.confirm(&change).await?;
        let new = issue(call, &change, self, &key, &own.secret).await?;
        call.commit(change).await?;
        Ok(new)
    }
}

/// Adds the caller's token for `key`, whose wrap holds `secret`.
pub async fn issue(
    call: &mut Call,
    tx: &Sql,
    wanted: CreateToken,
    key: &KeyRow,
    secret: &KeySecret,
) -> Result<NewToken> {
    let mut operations =
        wanted.operations.unwrap_or_else(|| SignOperation::implied_for(key.info.format));
    for operation in &operations {
        operation
            .require_format(&key.info.name, key.info.format)
            .map_err(|e| e.field("operations"))?;
    }
    operations.sort();
    operations.dedup();
    if operations.is_empty() {
        return Err(Error::invalid("Choose at least one operation.").field("operations"));
    }
    call.require_future(wanted.expires)?;
    let expires = wanted.expires.unwrap_or(call.now.plus(DEFAULT_LIFETIME));

    let (token, user) = (Bearer::random()?, call.actor()?.id.clone());
    let wrap =
        secret.wrap_for_bearer(BearerKind::Token, &token, Holder { key: &key.id, user: &user })?;
    call.event.target = Some(format!("token:{}", token.id));
    call.note("name", &wanted.name);
    call.note("operations", operations.iter().map(|op| op.name()).collect::<Vec<_>>().join(" "));
    call.note("expires", expires);

    let statement = "INSERT INTO tokens (id, key_id, user_id, name, operations, wrap, created, \
            expires, serial) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)";
    let mut values = args![token.id, key.id, user, wanted.name, operations, wrap];
    values.extend(args![call.now, expires, serial::next(tx).await?]);
    tx.execute(statement, values).await?;
    super::room::require_few_enough(tx, &user).await?;
    let details = find(call, tx, &token.id).await?;
    Ok(NewToken { token: token.reveal(PREFIX), details })
}

impl Perform for ListTokens {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Page<Token>> {
        let (serial, id) = serial::after(self.cursor.as_deref())?;
        let actor = call.actor()?.clone();
        let mut values = args![actor.id, actor.admin, serial, id, self.limit.probe()];
        let query = if let Some(key) = &self.key {
            let key = KeyRow::of(call, key).await?;
            if !actor.admin && GrantRow::get(call.db(), &key.id, &actor.id).await?.is_none() {
                return Err(grants::no_grant(&key));
            }
            values.extend(args![key.id]);
            visible_where!(
                "key_id = $6 AND (tokens.serial, tokens.id) < ($3, $4) \
                 ORDER BY tokens.serial DESC, tokens.id DESC LIMIT $5"
            )
        } else if !actor.admin {
            // It narrows nothing, but spares a walk past everyone else's tokens.
            visible_where!(
                "key_id IN (SELECT key_id FROM grants WHERE user_id = $1) \
                 AND (tokens.serial, tokens.id) < ($3, $4) \
                 ORDER BY tokens.serial DESC, tokens.id DESC LIMIT $5"
            )
        } else {
            visible_where!(
                "(tokens.serial, tokens.id) < ($3, $4) \
                 ORDER BY tokens.serial DESC, tokens.id DESC LIMIT $5"
            )
        };
        let rows = call.db().all(query, values).await?;
        serial::page(&rows, rows.iter().map(read).collect::<Result<_>>()?, self.limit)
    }
}

impl Perform for GetToken {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Token> {
        find(call, call.db(), &self.id).await
    }
}

impl Perform for RevokeToken {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<()> {
        call.event.target = Some(format!("token:{}", self.id));
        let change = call.begin().await?;
        let token = find(call, &change, &self.id).await?;
        KeyRow::find(&change, &token.key).await?.note(call);
        call.note("name", token.name);
        change.execute("DELETE FROM tokens WHERE id = $1", args![self.id]).await?;
        call.commit(change).await
    }
}

/// Another user's token reads as none.
async fn find(call: &Call, sql: &Sql, id: &Id) -> Result<Token> {
    let actor = call.actor()?;
    let row = sql.first(visible_where!("tokens.id = $3"), args![actor.id, actor.admin, id]).await?;
    read(&row.ok_or_else(|| Error::new(Code::NotFound, "You have no token with that id."))?)
}

fn read(row: &Row) -> Result<Token> {
    Ok(Token {
        id: row.get("id")?,
        name: row.get("name")?,
        key: row.get("key_name")?,
        user: row.get("user_name")?,
        operations: row.get("operations")?,
        created: row.get("created")?,
        expires: row.get("expires")?,
        last_used: row.get("last_used")?,
    })
}
