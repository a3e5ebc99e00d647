//! The order in which rows were made. Times are whole seconds and a clock can jump, so anything
//! that needs "before" or "newest" goes by a row's `serial`.

use super::{Row, Sql, args};
use crate::protocol::{Error, Page, PageLimit, Result};

/// A new number, in a write transaction. It is higher than all before it, on every instance.
pub async fn next(tx: &Sql) -> Result<i64> {
    number(tx, "UPDATE serial_counter SET latest = latest + 1 RETURNING latest").await
}

/// No row that exists now has a higher number, and every later row does.
pub async fn latest(sql: &Sql) -> Result<i64> {
    number(sql, "SELECT latest FROM serial_counter").await
}

async fn number(sql: &Sql, query: &'static str) -> Result<i64> {
    let row = sql.first(query, args![]).await?;
    row.ok_or_else(|| Error::internal("serial_counter has no row"))?.get("latest")
}

/// Reads the cursor of a list that starts with its newest row. It has the form `SERIAL-ID`.
pub fn after(cursor: Option<&str>) -> Result<(i64, &str)> {
    let Some(cursor) = cursor else { return Ok((i64::MAX, "")) };
    let parsed = cursor.split_once('-').and_then(|(serial, id)| Some((serial.parse().ok()?, id)));
    parsed.ok_or_else(|| Error::invalid("Pass the previous page's `next`.").field("cursor"))
}

/// A page of such a list. `items` are what was read from `rows`.
pub fn page<T>(rows: &[Row], items: Vec<T>, limit: PageLimit) -> Result<Page<T>> {
    let cursor =
        |row: &Row| Ok(format!("{}-{}", row.get::<i64>("serial")?, row.get::<String>("id")?));
    let cursors = rows.iter().map(cursor).collect::<Result<Vec<_>>>()?;
    let page = Page::of(items.into_iter().zip(cursors).collect(), limit, |(_, at)| at.clone());
    Ok(Page { items: page.items.into_iter().map(|(item, _)| item).collect(), next: page.next })
}
