//! Where each day's rows begin. Ids follow time only roughly, and not at all when the clock jumps,
//! so this is what turns a range of times into a range of ids that is sure to cover it.

use crate::{
    protocol::{Result, Time},
    vault::db::{Sql, args},
};

pub fn of(time: Time) -> i64 {
    time.unix() / Time::DAY
}

/// Notes a row whose day is not that of the row before.
pub async fn begin(tx: &Sql, id: i64, time: Time) -> Result<()> {
    let statement =
        "INSERT INTO audit_days VALUES ($1, $2) ON CONFLICT (first_id) DO UPDATE SET day = $2";
    tx.execute(statement, args![id, of(time)]).await.map(drop)
}

/// No row from `since` on has a lower id.
pub async fn first_id(sql: &Sql, since: Time) -> Result<i64> {
    lowest(sql, "SELECT min(first_id) AS id FROM audit_days WHERE day >= $1", since).await
}

/// Every row before `until` has a lower id.
pub async fn end_id(sql: &Sql, until: Time) -> Result<i64> {
    let query = "SELECT min(first_id) AS id FROM audit_days \
        WHERE first_id > (SELECT coalesce(max(first_id), 0) FROM audit_days WHERE day <= $1)";
    lowest(sql, query, until.plus(-1)).await
}

async fn lowest(sql: &Sql, query: &'static str, time: Time) -> Result<i64> {
    let row = sql.first(query, args![of(time)]).await?;
    // A value that is no id is left for verification to name.
    Ok(row.and_then(|row| row.get::<Option<i64>>("id").ok().flatten()).unwrap_or(i64::MAX))
}
