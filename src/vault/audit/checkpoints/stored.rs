//! The log and its checkpoints in the database, read a part at a time while others go on writing.

use crate::{
    protocol::{
        Result, Time,
        ops::checkpoints::{Checkpoint, ExportLine, ExportPart},
    },
    vault::{
        audit::read_row,
        db::{Db, Row, Sql, args},
    },
};

const ROWS_PER_PART: usize = 2000;

/// The rows after this id, each followed by its checkpoints.
pub async fn part(sql: &Sql, after: Option<i64>) -> Result<ExportPart> {
    // Asked first: a row is stored before its checkpoint, so this one's row must be found below.
    let newest =
        sql.first("SELECT * FROM audit_checkpoints ORDER BY row_id DESC LIMIT 1", args![]).await?;
    let from = after.map_or(i64::MIN, |after| after.saturating_add(1));
    let query = "SELECT * FROM audit WHERE id >= $1 ORDER BY id LIMIT $2";
    let rows = sql.all(query, args![from, ROWS_PER_PART as i64]).await?;
    let (mut lines, mut last, mut has_more) = (Vec::new(), after.unwrap_or(0), false);
    for row in &rows {
        // SQLite lets any value into the column. The log cannot be followed beyond a run of those.
        let id = row.get::<i64>("id").ok();
        (last, has_more) = (id.unwrap_or(last.saturating_add(1)), id.is_some());
        let line =
            read_row(row).map_or(ExportLine::Malformed(last), |it| ExportLine::Row(it.into()));
        lines.push((last, line));
    }
    let query = "SELECT * FROM audit_checkpoints WHERE row_id >= $1 AND row_id <= $2";
    let checkpoints = sql.all(query, args![from, last]).await?;

    let next = (has_more && rows.len() == ROWS_PER_PART && last < i64::MAX).then_some(last);
    let beyond = newest.as_ref().map(checkpoint).filter(|it| next.is_none() && it.row > last);
    let checkpoints = checkpoints.iter().map(checkpoint).chain(beyond);
    lines.extend(checkpoints.map(|it| (it.row, ExportLine::Checkpoint(it))));
    lines.sort_by_key(|(row, _)| *row);
    Ok(ExportPart { lines: lines.into_iter().map(|(_, line)| line).collect(), next })
}

pub async fn newest_by(sql: &Sql, public_key: &str) -> Result<Option<Checkpoint>> {
    let query =
        "SELECT * FROM audit_checkpoints WHERE public_key = $1 ORDER BY row_id DESC LIMIT 1";
    Ok(sql.first(query, args![public_key]).await?.as_ref().map(checkpoint))
}

pub async fn hash_of(sql: &Sql, row: i64) -> Result<Option<String>> {
    sql.first("SELECT hash FROM audit WHERE id = $1", args![row])
        .await?
        .map(|it| it.get("hash"))
        .transpose()
}

pub async fn save(db: &Db, checkpoint: &Checkpoint) -> Result<()> {
    let Checkpoint { version, row, hash, time, public_key, signature } = checkpoint;
    let statement =
        "INSERT INTO audit_checkpoints VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING";
    db.write(statement, args![row, public_key, version, hash, time, signature]).await.map(drop)
}

/// A column that cannot be read gives a checkpoint whose signature is wrong.
fn checkpoint(row: &Row) -> Checkpoint {
    Checkpoint {
        version: row.get("version").unwrap_or_default(),
        row: row.get("row_id").unwrap_or_default(),
        hash: row.get("hash").unwrap_or_default(),
        time: row.get("time").unwrap_or(Time::from_unix(0)),
        public_key: row.get("public_key").unwrap_or_default(),
        signature: row.get("signature").unwrap_or_default(),
    }
}
