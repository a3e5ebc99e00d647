//! Making the index again from the rows. The log is read before the writer's lock is taken, so a
//! server can go on signing.

use sqlx::AssertSqlSafe;

use super::{TABLES, Tally};
use crate::{
    protocol::{Result, Time, ops::audit::Event},
    vault::{
        audit,
        db::{Db, Sql, Tx, Value, args},
    },
};

const ROWS_IN_A_STATEMENT: usize = 200;

/// Commits the new index together with a row for `event`, and returns that row's id.
pub async fn rebuild(db: &Db, event: Event) -> Result<i64> {
    let tx = begin_with_a_new_index(db).await?;
    let row = audit::append(&tx, Time::now(), event).await?;
    tx.commit().await.map(|()| row)
}

async fn begin_with_a_new_index(db: &Db) -> Result<Tx> {
    // First, because the log is read through one of these indexes.
    for table in TABLES {
        if !db.indexes_agree_with(table).await? {
            let tx = db.begin().await?;
            tx.script(AssertSqlSafe(format!("REINDEX {table}"))).await?;
            tx.commit().await?;
        }
    }
    let mut tally = Tally::default();
    tally.catch_up(db, i64::MAX).await?;
    let tx = db.begin().await?;
    tally.catch_up(&tx, i64::MAX).await?;

    let days = tally.days.iter().map(|(id, day)| args![id, day]).collect();
    replace(&tx, "audit_days", days).await?;
    let (mut by_key, mut in_all) = (Vec::new(), Vec::new());
    for (day, counts) in &tally.signatures {
        by_key.extend(counts.iter().map(|(key, count)| args![day, key, count]));
        in_all.push(args![day, counts.values().sum::<i64>()]);
    }
    replace(&tx, "daily_signatures", by_key).await?;
    replace(&tx, "daily_totals", in_all).await?;
    Ok(tx)
}

async fn replace(tx: &Sql, table: &'static str, rows: Vec<Vec<Value>>) -> Result<()> {
    tx.execute(AssertSqlSafe(format!("DELETE FROM {table}")), args![]).await?;
    for rows in rows.chunks(ROWS_IN_A_STATEMENT) {
        let (mut values, mut tuples) = (Vec::new(), Vec::new());
        for row in rows {
            let places = (1..=row.len()).map(|at| format!("${}", values.len() + at));
            tuples.push(format!("({})", Vec::from_iter(places).join(", ")));
            values.extend_from_slice(row);
        }
        let statement = format!("INSERT INTO {table} VALUES {}", tuples.join(", "));
        tx.execute(AssertSqlSafe(statement), values).await?;
    }
    Ok(())
}
