//! A key's name, which is what verifiers fetch its public half by. When a name passes to another
//! key, the old key's users are told. `policy/naming.rs` decides who may change one.

use super::KeyRow;
use crate::{
    protocol::{Id, KeyName, Result, Time, ops::overview::PassedName},
    vault::db::{Row, Sql, args, authentic::fields},
};

/// For how long a name that has passed is shown.
const SHOWN: i64 = 30 * Time::DAY;

pub async fn rename(tx: &Sql, key: &mut KeyRow, name: KeyName) -> Result<()> {
    note_given_up(tx, key).await?;
    key.info.name = name;
    key.require_room(tx).await?;
    note_taken(tx, key).await?;
    key.set(tx, fields![name: key.info.name]).await
}

pub async fn delete(tx: &Sql, key: &KeyRow, now: Time) -> Result<()> {
    note_given_up(tx, key).await?;
    key.set(tx, fields![deleted: now]).await
}

/// The names that other keys have lately taken from this user's keys, newest first.
pub async fn passed(sql: &Sql, user: &Id, now: Time) -> Result<Vec<PassedName>> {
    let query = "SELECT keys.name, keys.fingerprint, former_names.fingerprint AS former, passed \
        FROM former_names JOIN keys ON lower(keys.name) = lower(former_names.name) \
        WHERE user_id = $1 AND passed > $2 AND deleted IS NULL \
        AND keys.fingerprint <> former_names.fingerprint ORDER BY passed DESC, keys.name";
    let read = |row: &Row| {
        Ok(PassedName {
            key: row.get("name")?,
            fingerprint: row.get("fingerprint")?,
            former_fingerprint: row.get("former")?,
            passed: row.get("passed")?,
        })
    };
    sql.all(query, args![user, now.plus(-SHOWN)]).await?.iter().map(read).collect()
}

/// The users are noted now, since the key may be purged before its name is taken. Not only key
/// admins are, since a server admin could have demoted those just before.
async fn note_given_up(tx: &Sql, key: &KeyRow) -> Result<()> {
    let statement = "INSERT INTO former_names SELECT user_id, $2, $3, NULL FROM grants \
        WHERE key_id = $1 ON CONFLICT (user_id, name, fingerprint) DO UPDATE SET passed = NULL";
    tx.execute(statement, args![key.id, key.info.name, key.info.fingerprint]).await.map(drop)
}

/// For a key that is about to be stored under its name.
pub(super) async fn note_taken(tx: &Sql, key: &KeyRow) -> Result<()> {
    let statement = "UPDATE former_names SET passed = $3 WHERE lower(name) = lower($1) \
        AND fingerprint <> $2";
    let values = args![key.info.name, key.info.fingerprint, Time::now()];
    tx.execute(statement, values).await.map(drop)
}
