//! Deleted keys: kept for a while with their grants and tokens, and then destroyed.

use super::{
    KeyRow,
    grants::{self, GrantRow},
    line, names,
};
use crate::{
    protocol::{
        Code, Error, KeyName, Page, Result, Time,
        ops::{
            audit::Event,
            keys::{DeletedKey, Key, ListDeletedKeys, UndeleteKey},
        },
    },
    vault::{
        audit,
        call::{Access, Call, Perform},
        db::{Db, Row, args, authentic::fields},
    },
};

impl Perform for ListDeletedKeys {
    const ACCESS: Access = Access::Admin;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Page<DeletedKey>> {
        let query = "SELECT id, name, fingerprint, deleted FROM keys \
            WHERE deleted > $1 AND id > coalesce($2, '') ORDER BY id LIMIT $3";
        let kept = i64::from(call.vault.undelete_days) * Time::DAY;
        let values = args![call.now.plus(-kept), self.cursor, self.limit.probe()];
        let read = |row: &Row| {
            let deleted: Time = row.get("deleted")?;
            Ok(DeletedKey {
                id: row.get("id")?,
                name: row.get("name")?,
                fingerprint: row.get("fingerprint")?,
                deleted,
                kept_until: deleted.plus(kept),
            })
        };
        let keys = call.db().all(query, values).await?.iter().map(read).collect::<Result<_>>()?;
        Ok(Page::of(keys, self.limit, |key| key.id.to_string()))
    }
}

impl Perform for UndeleteKey {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<Key> {
        let change = call.begin().await?;
        let values = args![self.id, due(call.vault.undelete_days, call.now)];
        let row = change.first("SELECT * FROM keys WHERE id = $1 AND deleted > $2", values).await?;
        let mut key = KeyRow::read(&row.ok_or_else(|| {
            let message = "No such key can be undeleted. If its time is up, restore a backup.";
            Error::new(Code::KeyNotFound, message)
        })?)?;
        key.info.name = self.name.unwrap_or(key.info.name);
        key.note(call);
        if !change.exists("SELECT key_id FROM grants WHERE key_id = $1", args![key.id]).await? {
            let message = "All of this key's users have been deleted, so nothing can unlock it. \
                Restore a backup from before that.";
            return Err(Error::new(Code::Conflict, message));
        }
        key.require_room(&change).await?;
        if line::leave_if_guarded(&change, &key).await? {
            call.note("no_longer_a_successor", true);
        }
        names::note_taken(&change, &key).await?;
        key.set(&change, fields![name: key.info.name, deleted: None::<Time>]).await?;
        let grant = GrantRow::get(&change, &key.id, &call.actor()?.id).await?;
        call.commit(change).await?;
        Ok(key.seen_as(grant.map(|grant| grants::role(grant.key_admin))))
    }
}

/// Destroys the keys whose time is up, with every wrap of them. `by` is for the audit rows.
pub async fn purge(db: &Db, days: u16, now: Time, by: &str) -> Result<Vec<KeyName>> {
    let tx = db.begin().await?;
    let mut purged = Vec::new();
    for row in tx.all("SELECT * FROM keys WHERE deleted <= $1", args![due(days, now)]).await? {
        let KeyRow { id, info, .. } = KeyRow::read(&row)?;
        tx.execute("DELETE FROM keys WHERE id = $1", args![id]).await?;
        let event = Event {
            action: "purge-key".to_owned(),
            credential: by.to_owned(),
            key: Some(info.name.to_string()),
            key_id: Some(id.to_string()),
            fingerprint: Some(info.fingerprint),
            ..Event::default()
        };
        audit::append(&tx, now, event).await?;
        purged.push(info.name);
    }
    tx.commit().await?;
    if !purged.is_empty() {
        db.wipe_log().await;
    }
    Ok(purged)
}

/// A key that was deleted at this time or before can no longer be undeleted.
fn due(days: u16, now: Time) -> Time {
    now.plus(-i64::from(days) * Time::DAY)
}
