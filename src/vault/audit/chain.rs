//! Writing and reading rows of the chain.

use std::collections::BTreeMap;

use super::days;
use crate::{
    protocol::{
        Error, Result, Time,
        audit_log::hash::{GENESIS, hash, texts},
        ops::audit::{AuditRow, Event, Outcome},
    },
    vault::db::{Row, Sql, args, json_column},
};

const FORMAT: i64 = 1;

json_column!(BTreeMap<String, String>);

/// The end of the chain. It is good for as long as the write transaction that read it.
pub struct Tip {
    id: i64,
    hash: String,
    day: Option<i64>,
}

/// Adds one row inside a write transaction, and returns its id.
pub async fn append(tx: &Sql, time: Time, event: Event) -> Result<i64> {
    Tip::read(tx).await?.append(tx, time, event).await
}

impl Tip {
    pub async fn read(tx: &Sql) -> Result<Self> {
        let query = "SELECT id, hash, time FROM audit ORDER BY id DESC LIMIT 1";
        let Some(row) = tx.first(query, args![]).await? else {
            return Ok(Self { id: 0, hash: GENESIS.to_owned(), day: None });
        };
        // A damaged row must not stop the log: verifying it names the damage.
        let day = row.get("time").ok().map(days::of);
        Ok(Self { id: row.get("id")?, hash: row.get("hash").unwrap_or_default(), day })
    }

    pub async fn append(&mut self, tx: &Sql, time: Time, event: Event) -> Result<i64> {
        let mut row = AuditRow {
            id: self.id.saturating_add(1),
            time,
            event,
            format: FORMAT,
            hash: String::new(),
        };
        row.hash = hash(&self.hash, &row);
        let mut values = args![row.id, row.time, row.format, row.hash, row.event.details];
        values.extend(texts(&row.event).iter().flat_map(|text| args![text]));
        let statement = "INSERT INTO audit (id, time, format, hash, details, action, outcome, code, \
            user_name, user_id, credential, source, request_id, key_name, key_id, fingerprint, \
            target, sha256, content_sha256, nevra, package_name) VALUES ($1, $2, $3, $4, $5, $6, \
            $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19, $20, $21)";
        tx.execute(statement, values).await?;
        let day = Some(days::of(time));
        if day != self.day {
            days::begin(tx, row.id, time).await?;
        }
        *self = Self { id: row.id, hash: row.hash, day };
        Ok(self.id)
    }
}

/// Reads a row of `SELECT * FROM audit`.
pub fn read_row(row: &Row) -> Result<AuditRow> {
    let outcome: String = row.get("outcome")?;
    let outcome = Outcome::ALL.into_iter().find(|known| known.name() == outcome);
    let event = Event {
        action: row.get("action")?,
        outcome: outcome.ok_or_else(|| Error::internal("an audit row has an unknown outcome"))?,
        code: row.get("code")?,
        user: row.get("user_name")?,
        user_id: row.get("user_id")?,
        credential: row.get("credential")?,
        source: row.get("source")?,
        request_id: row.get("request_id")?,
        key: row.get("key_name")?,
        key_id: row.get("key_id")?,
        fingerprint: row.get("fingerprint")?,
        target: row.get("target")?,
        sha256: row.get("sha256")?,
        content_sha256: row.get("content_sha256")?,
        nevra: row.get("nevra")?,
        package_name: row.get("package_name")?,
        details: row.get("details")?,
    };
    // None is ever stored, and the hash takes it for U+FFFD, which a search does not.
    if texts(&event).into_iter().flatten().any(|text| text.contains('\0')) {
        return Err(Error::internal("an audit row holds a NUL"));
    }
    let (id, time) = (row.get("id")?, row.get("time")?);
    Ok(AuditRow { id, time, event, format: row.get("format")?, hash: row.get("hash")? })
}

/// What can still be shown of a row that [`read_row`] refuses, if it has an id.
pub(super) fn read_damaged_row(row: &Row) -> Option<AuditRow> {
    let text = |column| row.get::<Option<String>>(column).ok().flatten();
    let reason =
        "This row was changed to values that no row can have. Run `chancery audit verify`.";
    let event = Event {
        action: "damaged-row".to_owned(),
        outcome: Outcome::Failed,
        user: text("user_name"),
        key: text("key_name"),
        nevra: text("nevra"),
        details: [("reason".to_owned(), reason.to_owned())].into(),
        ..Event::default()
    };
    let (id, time) = (row.get("id").ok()?, row.get("time").unwrap_or(Time::from_unix(0)));
    Some(AuditRow { id, time, event, format: FORMAT, hash: text("hash").unwrap_or_default() })
}
