//! A key and its successors. Each key's address publishes it with all that come after it, so a
//! machine that was set up once follows every rotation. `policy/rotation.rs` makes a successor.

use serde::{Deserialize, Serialize};

use super::KeyRow;
use crate::{
    formats::openpgp::PublicKey,
    protocol::{Code, Error, Id, Result, Time, kinds::KeyFormat, ops::keys::GetPublishedKeys},
    vault::{
        call::{Access, Call, Perform},
        db::{
            Row, Sql, args,
            authentic::{Fields, fields},
            json_column,
        },
    },
};

/// How many successors one key may have, since anyone can ask for them all.
const LONGEST: i64 = 32;

#[derive(Clone)]
pub struct Line {
    /// The first key's id. That key has the place 0.
    first: Id,
    place: i64,
    pub heirs: Vec<Heir>,
}

/// A member of a two-person key who becomes one of its successor, by accepting an invite with their
/// passphrase for the old key. A server admin who signs in as them does not have that.
#[derive(Clone, Deserialize, Serialize)]
pub struct Heir {
    pub user: Id,
    pub approver: bool,
    /// The grant whose passphrase counts: its key, and when it was made.
    pub key: Id,
    pub granted: Time,
}

#[derive(Deserialize, Serialize)]
#[serde(tag = "version")]
enum Heirs {
    #[serde(rename = "1")]
    V1 { heirs: Vec<Heir> },
}
json_column!(Heirs);

impl Line {
    pub(super) fn read(row: &Row) -> Result<Option<Self>> {
        let Some(first) = row.get("line")? else { return Ok(None) };
        let Heirs::V1 { heirs } = row.get("heirs")?;
        Ok(Some(Self { first, place: row.get("place")?, heirs }))
    }

    pub fn fields(&self) -> Fields {
        fields![line: self.first, place: self.place, heirs: Heirs::V1 { heirs: self.heirs.clone() }]
    }

    /// For a successor of `key`, which must have none yet.
    pub async fn after(sql: &Sql, key: &KeyRow, heirs: Vec<Heir>) -> Result<Self> {
        let (name, (first, own)) = (&key.info.name, position(key));
        if let Some(next) = successors(sql, key).await?.last() {
            let next = &next.info.name;
            let message = format!("{name} has been succeeded by {next}. Rotate that key instead.");
            return Err(Error::new(Code::Conflict, message));
        }
        // A deleted successor keeps its place, since it may come back.
        let query = "SELECT place FROM keys WHERE line = $1 ORDER BY place DESC LIMIT 1";
        let last = sql.first(query, args![first]).await?.map_or(Ok(0), |row| row.get("place"))?;
        let place = own.max(last).saturating_add(1);
        if place > LONGEST {
            let message = format!("A key can have {LONGEST} successors. Create a new key.");
            return Err(Error::new(Code::Conflict, message));
        }
        Ok(Self { first: first.clone(), place, heirs })
    }
}

/// Oldest first.
pub async fn successors(sql: &Sql, key: &KeyRow) -> Result<Vec<KeyRow>> {
    let (first, place) = position(key);
    let query = "SELECT * FROM keys WHERE line = $1 AND place > $2 AND deleted IS NULL \
        ORDER BY place LIMIT $3";
    sql.all(query, args![first, place, LONGEST]).await?.iter().map(KeyRow::read).collect()
}

/// For a successor that is being undeleted, which takes no vote. It does not come back to the address
/// of a key that is frozen or requires approval.
pub async fn leave_if_guarded(tx: &Sql, key: &KeyRow) -> Result<bool> {
    let (first, place) = position(key);
    let query = "SELECT * FROM keys WHERE (id = $1 OR line = $1) AND coalesce(place, 0) < $2";
    let rows = tx.all(query, args![first, place]).await?;
    let earlier = rows.iter().map(KeyRow::read).collect::<Result<Vec<_>>>()?;
    let leaves = earlier.iter().any(KeyRow::is_guarded);
    if leaves {
        key.set(tx, fields![line: None::<Id>, place: None::<i64>, heirs: None::<Heirs>]).await?;
    }
    Ok(leaves)
}

/// Fills in the names of the keys before and after it.
pub async fn name_neighbours(sql: &Sql, key: &mut KeyRow) -> Result<()> {
    let (first, place) = position(key);
    let query = "SELECT name FROM keys WHERE (id = $1 OR line = $1) AND coalesce(place, 0) < $2 \
        AND deleted IS NULL ORDER BY coalesce(place, 0) DESC LIMIT 1";
    let before = sql.first(query, args![first, place]).await?;
    key.info.predecessor = before.map(|row| row.get("name")).transpose()?;
    key.info.successor = successors(sql, key).await?.into_iter().next().map(|it| it.info.name);
    Ok(())
}

/// The user's claim to be a member of `key`, and the old key whose passphrase proves it. The claim
/// ends with their grant on that key.
pub async fn inheritance(sql: &Sql, key: &KeyRow, user: &Id) -> Result<Option<(Heir, KeyRow)>> {
    let mut heirs = key.line.iter().flat_map(|line| &line.heirs);
    let Some(heir) = heirs.find(|heir| heir.user == *user) else { return Ok(None) };
    let query = "SELECT keys.* FROM keys JOIN grants ON key_id = keys.id \
        WHERE keys.id = $1 AND user_id = $2 AND grants.created = $3 AND deleted IS NULL";
    let old = sql.first(query, args![heir.key, user, heir.granted]).await?;
    let old = old.as_ref().map(KeyRow::read).transpose()?.filter(|old| old.id == heir.key);
    Ok(old.map(|old| (heir.clone(), old)))
}

/// For a new grant, whose passphrase somebody else may have chosen. It proves no claim that rested
/// on an earlier grant, even if both have the same date.
pub(super) async fn end_claims(tx: &Sql, granted: &Id, user: &Id) -> Result<()> {
    let query = "SELECT * FROM keys WHERE heirs LIKE $1";
    for row in tx.all(query, args![format!("%{}%", granted.as_str())]).await? {
        let key = KeyRow::read(&row)?;
        let Some(mut line) = key.line.clone() else { continue };
        let ended = line.heirs.extract_if(.., |heir| heir.key == *granted && heir.user == *user);
        if ended.count() > 0 {
            key.set(tx, line.fields()).await?;
        }
    }
    Ok(())
}

fn position(key: &KeyRow) -> (&Id, i64) {
    key.line.as_ref().map_or((&key.id, 0), |line| (&line.first, line.place))
}

impl Perform for GetPublishedKeys {
    const ACCESS: Access = Access::Anyone;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<String> {
        let key = KeyRow::find(call.db(), &self.key).await?;
        key.require_format(KeyFormat::OpenPgp)?;
        let later = successors(call.db(), &key).await?;
        if later.is_empty() && key.require_in_service().is_ok() {
            return Ok(key.public_key);
        }
        // A signature would show a changed row, but an old or unused key makes none.
        let mut published = String::new();
        for each in [&key].into_iter().chain(&later) {
            each.require_authentic(call.db())?;
            let public = PublicKey::from_bytes(each.public_key.as_bytes()).ok();
            let public = public.filter(|it| it.fingerprint() == each.info.fingerprint);
            let is_in_line = position(each).0 == position(&key).0;
            published += &public.filter(|_| is_in_line).ok_or_else(|| changed(each))?.armored()?;
        }
        Ok(published)
    }
}

pub(super) fn changed(key: &KeyRow) -> Error {
    tracing::error!(key = key.id.as_str(), "a key's published half is not its own");
    let message = "Somebody has changed this key's row in the database, so it is not published. \
        Tell whoever runs the vault.";
    Error::new(Code::UnauthenticRow, message)
}
