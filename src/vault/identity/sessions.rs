//! The portal's sessions. They live in the database, so they can be listed and revoked.

use super::{UserRow, certificates};
use crate::{
    protocol::{
        Code, Credential, Error, Id, Result, Secret, Time,
        ops::sessions::{ListSessions, NewSession, Session, SignIn, SignOut},
    },
    vault::{
        call::{Access, Actor, Call, Handler, Perform, Via, handler, unknown_caller},
        db::{Row, Sql, args, serial},
        keyring::Bearer,
    },
};

pub const PREFIX: &str = "chs";
const LIFETIME: i64 = 12 * Time::HOUR;
const IDLE_LIMIT: i64 = Time::HOUR;
/// Signing in once more ends the oldest.
const PER_USER: i64 = 50;

pub(super) static OPERATIONS: &[Handler] =
    &[handler::<ListSessions>(), handler::<SignIn>(), handler::<SignOut>()];

pub async fn authenticate(call: &mut Call, cookie: &Secret) -> Result<Actor> {
    call.event.credential = "session".to_owned();
    let ended = || unknown_caller("Your session has ended. Sign in again.");
    let Bearer { id, secret } = Bearer::parse(PREFIX, cookie).ok_or_else(ended)?;
    let query = "SELECT users.*, verifier, last_seen, certificate FROM sessions JOIN users ON users.id = user_id \
        WHERE sessions.id = $1 AND expires > $2 AND last_seen > $3 AND disabled = 0";
    let values = args![id, call.now, call.now.plus(-IDLE_LIMIT)];
    let row = call.db().first(query, values).await?.ok_or_else(ended)?;
    if !secret.matches(&row.get::<String>("verifier")?)? {
        return Err(ended());
    }
    // A session is worth no more than the certificate that it began with.
    if let Some(chain) = row.get::<Option<String>>("certificate")?
        && certificates::authenticate(call, &chain).await?.id != row.get("id")?
    {
        return Err(ended());
    }
    if row.get::<Time>("last_seen")?.plus(Time::MINUTE) < call.now {
        // Pages stay readable while the database cannot be written; the fault is in the log.
        let touch = "UPDATE sessions SET last_seen = $1 WHERE id = $2";
        let _ = call.db().write(touch, args![call.now, id]).await;
    }
    call.event.credential = format!("session:{id}");
    Ok(UserRow::read(&row)?.actor(Via::Session(id)))
}

impl Perform for SignIn {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<NewSession> {
        let actor = call.actor()?.clone();
        if !matches!(actor.via, Via::Password | Via::Certificate(_)) {
            return Err(Error::forbidden("A session starts from a password or a certificate."));
        }
        let chain = match &call.caller.credential {
            Credential::Certificate(chain) => Some(chain.clone()),
            _ => None,
        };
        let (session, expires) = (Bearer::random()?, call.now.plus(LIFETIME));
        let (verifier, source) = (session.secret.verifier()?, &call.event.source);
        let agent: String = self.agent.chars().take(200).collect();
        let mut values =
            args![session.id, actor.id, verifier, agent, source, call.now, expires, chain];
        call.event.target = Some(format!("session:{}", session.id));
        let change = call.begin().await?;
        let trim = "DELETE FROM sessions WHERE user_id = $1 AND id NOT IN \
            (SELECT id FROM sessions WHERE user_id = $1 ORDER BY serial DESC LIMIT $2)";
        change.execute(trim, args![actor.id, PER_USER - 1]).await?;
        values.extend(args![serial::next(&change).await?]);
        let statement = "INSERT INTO sessions VALUES ($1, $2, $3, $4, $5, $6, $6, $7, $8, $9)";
        change.execute(statement, values).await?;
        call.commit(change).await?;
        Ok(NewSession { session: session.reveal(PREFIX), expires })
    }
}

impl Perform for ListSessions {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Vec<Session>> {
        let actor = call.actor()?;
        let query = "SELECT * FROM sessions WHERE user_id = $1 AND expires > $2 AND last_seen > $3 \
            ORDER BY serial DESC, id";
        let values = args![actor.id, call.now, call.now.plus(-IDLE_LIMIT)];
        let read = |row: &Row| {
            let id = row.get("id")?;
            Ok(Session {
                current: current(actor) == Some(&id),
                id,
                agent: row.get("agent")?,
                source: row.get("source")?,
                created: row.get("created")?,
                last_seen: row.get("last_seen")?,
                expires: row.get("expires")?,
            })
        };
        call.db().all(query, values).await?.iter().map(read).collect()
    }
}

impl Perform for SignOut {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let actor = call.actor()?.clone();
        let id = self.session.or_else(|| current(&actor).cloned());
        call.event.target = id.as_ref().map(|id| format!("session:{id}"));
        let change = call.begin().await?;
        let statement = "DELETE FROM sessions WHERE id = $1 AND user_id = $2";
        if change.execute(statement, args![id, actor.id]).await? == 0 {
            return Err(Error::new(Code::NotFound, "You have no such session."));
        }
        call.commit(change).await
    }
}

pub fn current(actor: &Actor) -> Option<&Id> {
    match &actor.via {
        Via::Session(id) => Some(id),
        _ => None,
    }
}

pub async fn began_with_password(sql: &Sql, session: &Id) -> Result<bool> {
    sql.exists("SELECT id FROM sessions WHERE id = $1 AND certificate IS NULL", args![session])
        .await
}

/// Ends all of a user's sessions but `kept`.
pub async fn end_others(tx: &Sql, user: &Id, kept: Option<&Id>) -> Result<()> {
    let statement = "DELETE FROM sessions WHERE user_id = $1 AND id <> coalesce($2, '')";
    tx.execute(statement, args![user, kept.cloned()]).await.map(drop)
}

pub async fn sweep(sql: &Sql, now: Time) -> Result<()> {
    let statement = "DELETE FROM sessions WHERE expires <= $1 OR last_seen <= $2";
    sql.execute(statement, args![now, now.plus(-IDLE_LIMIT)]).await.map(drop)
}
