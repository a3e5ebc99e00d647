//! Personal API tokens. One stands in for its user's password and code, but holds no wrap: to use
//! a key still takes the passphrase.

use super::{UserRow, sessions};
use crate::{
    protocol::{
        Code, Error, Id, Result, Secret, Time,
        ops::second_factor::{
            CreatePersonalToken, ListPersonalTokens, NewPersonalToken, PersonalToken,
            RevokePersonalToken,
        },
    },
    vault::{
        call::{Access, Actor, Call, Handler, Perform, Via, handler, unknown_caller},
        db::{Row, Sql, args, serial},
        keyring::Bearer,
    },
};

pub const PREFIX: &str = "chp";
const DEFAULT_LIFETIME: i64 = 90 * Time::DAY;
const PER_USER: usize = 100;

pub(super) static OPERATIONS: &[Handler] = &[
    handler::<CreatePersonalToken>(),
    handler::<ListPersonalTokens>(),
    handler::<RevokePersonalToken>(),
];

pub async fn authenticate(call: &mut Call, token: &Secret) -> Result<Actor> {
    call.event.credential = "personal-token".to_owned();
    let unknown = || unknown_caller("This token is unknown, expired or revoked. Make a new one.");
    let Bearer { id, secret } = Bearer::parse(PREFIX, token).ok_or_else(unknown)?;
    let query = "SELECT users.*, verifier, last_used FROM personal_tokens \
        JOIN users ON users.id = user_id \
        WHERE personal_tokens.id = $1 AND expires > $2 AND disabled = 0";
    let row = call.db().first(query, args![id, call.now]).await?.ok_or_else(unknown)?;
    if !secret.matches(&row.get::<String>("verifier")?)? {
        return Err(unknown());
    }
    if row.get::<Option<Time>>("last_used")?.is_none_or(|used| used.plus(Time::MINUTE) < call.now) {
        // Reading goes on while the database cannot be written; the fault is in the log.
        let touch = "UPDATE personal_tokens SET last_used = $1 WHERE id = $2";
        let _ = call.db().write(touch, args![call.now, id]).await;
    }
    call.event.credential = format!("personal-token:{id}");
    Ok(UserRow::read(&row)?.actor(Via::PersonalToken(id)))
}

impl Perform for CreatePersonalToken {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<NewPersonalToken> {
        let actor = call.actor()?.clone();
        // Or a leaked token, or a certificate, could outlive its revocation.
        let by_password = match &actor.via {
            Via::Session(id) => sessions::began_with_password(call.db(), id).await?,
            via => matches!(via, Via::Password),
        };
        if !by_password {
            let message = "Sign in with your password to make a personal API token.";
            return Err(Error::forbidden(message));
        }
        call.require_future(self.expires)?;
        let (token, expires) =
            (Bearer::random()?, self.expires.unwrap_or(call.now.plus(DEFAULT_LIFETIME)));
        call.event.target = Some(format!("personal-token:{}", token.id));
        call.note("name", &self.name);
        call.note("expires", expires);
        let change = call.begin().await?;
        if of_user(&change, &actor.id).await?.len() >= PER_USER {
            let message = format!("You have {PER_USER} personal API tokens. Revoke one first.");
            return Err(Error::new(Code::Conflict, message));
        }
        let statement = "INSERT INTO personal_tokens VALUES ($1, $2, $3, $4, $5, $6, NULL, $7)";
        let (verifier, serial) = (token.secret.verifier()?, serial::next(&change).await?);
        let values = args![token.id, actor.id, self.name, verifier, call.now, expires, serial];
        change.execute(statement, values).await?;
        call.commit(change).await?;
        let (id, name) = (token.id.clone(), self.name);
        let details = PersonalToken { id, name, created: call.now, expires, last_used: None };
        Ok(NewPersonalToken { token: token.reveal(PREFIX), details })
    }
}

impl Perform for ListPersonalTokens {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Vec<PersonalToken>> {
        of_user(call.db(), &call.actor()?.id).await
    }
}

impl Perform for RevokePersonalToken {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<()> {
        call.event.target = Some(format!("personal-token:{}", self.id));
        let change = call.begin().await?;
        let statement = "DELETE FROM personal_tokens WHERE id = $1 AND user_id = $2";
        if change.execute(statement, args![self.id, call.actor()?.id]).await? == 0 {
            return Err(Error::new(Code::NotFound, "You have no personal API token with that id."));
        }
        call.commit(change).await
    }
}

pub async fn revoke_all(tx: &Sql, user: &Id) -> Result<()> {
    tx.execute("DELETE FROM personal_tokens WHERE user_id = $1", args![user]).await.map(drop)
}

async fn of_user(sql: &Sql, user: &Id) -> Result<Vec<PersonalToken>> {
    let query = "SELECT * FROM personal_tokens WHERE user_id = $1 ORDER BY serial DESC, id";
    let read = |row: &Row| {
        Ok(PersonalToken {
            id: row.get("id")?,
            name: row.get("name")?,
            created: row.get("created")?,
            expires: row.get("expires")?,
            last_used: row.get("last_used")?,
        })
    };
    sql.all(query, args![user]).await?.iter().map(read).collect()
}
