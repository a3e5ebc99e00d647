//! Which entries of a list are worth asking Sigul about. Its lists hold names only, each further
//! detail costs a request, and it serves one request at a time.

use std::collections::HashMap;

use super::MirrorCall;
use crate::{
    protocol::{KeyName, Result, Time, UserName},
    vault::{
        db::{Sql, args},
        identity::UserRow,
        keys::KeyRow,
    },
};

const OLD_AFTER: i64 = Time::HOUR;
/// How many old entries one listing reads again.
const OLD_AT_ONCE: usize = 3;

#[derive(Clone)]
pub enum Listed {
    User(UserName),
    Key(KeyName),
    Grant(KeyName, UserName),
}

impl MirrorCall {
    /// All of `entries` that were never read, and the few that were read longest ago.
    pub async fn due(&self, entries: Vec<Listed>) -> Result<Vec<Listed>> {
        let sql = self.call.db();
        let rows = sql.all("SELECT subject, time FROM sigul_readings", args![]).await?;
        let times = rows.iter().map(|row| Ok((row.get("subject")?, row.get("time")?)));
        let times: HashMap<String, Time> = times.collect::<Result<_>>()?;
        let (mut due, mut old) = (Vec::new(), Vec::new());
        for entry in entries {
            match subject(sql, &entry).await?.and_then(|subject| times.get(&subject)) {
                None => due.push(entry),
                Some(read) if read.plus(OLD_AFTER) < self.now() => old.push((*read, entry)),
                Some(_) => {}
            }
        }
        old.sort_by_key(|(read, _)| *read);
        due.extend(old.into_iter().take(OLD_AT_ONCE).map(|(_, entry)| entry));
        Ok(due)
    }
}

pub async fn note(tx: &Sql, entry: &Listed, now: Time) -> Result<()> {
    let Some(subject) = subject(tx, entry).await? else { return Ok(()) };
    let statement = "INSERT INTO sigul_readings VALUES ($1, $2) \
        ON CONFLICT (subject) DO UPDATE SET time = $2";
    tx.execute(statement, args![subject, now]).await.map(drop)
}

/// By id, so that a new user or key under an old name counts as never read.
async fn subject(sql: &Sql, entry: &Listed) -> Result<Option<String>> {
    Ok(match entry {
        Listed::User(name) => {
            UserRow::by_name(sql, name).await?.map(|it| format!("user {}", it.id))
        }
        Listed::Key(name) => KeyRow::by_name(sql, name).await?.map(|it| format!("key {}", it.id)),
        Listed::Grant(key, user) => {
            let both = KeyRow::by_name(sql, key).await?.zip(UserRow::by_name(sql, user).await?);
            both.map(|(key, user)| format!("grant {} {}", key.id, user.id))
        }
    })
}
