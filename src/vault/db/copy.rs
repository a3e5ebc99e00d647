//! A whole database as a stream of items, out of one engine and into either. It goes by the
//! migrations alone, so a new table is copied without a change here.

use std::{mem, vec};

use serde::{Deserialize, Serialize};
use sqlx::AssertSqlSafe;

use super::{
    Db, Sql, Tx, Value,
    migrate::{self, MIGRATIONS},
    schema::{self, Table},
};
use crate::protocol::{Code, Error, Result};

const ROWS_IN_A_STATEMENT: usize = 50;

/// These are the lines of a backup. A change to them is a new version of that format.
#[derive(Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Item {
    /// Comes first: the checksums of the migrations that made the tables.
    Migrations(Vec<String>),
    Table {
        name: String,
        columns: Vec<String>,
    },
    Row(Vec<serde_json::Value>),
    End {
        rows: u64,
    },
}

/// Hands over the database as it is at one moment, and returns the number of rows.
pub async fn dump(db: &Db, mut take: impl AsyncFnMut(Item) -> Result<()>) -> Result<u64> {
    let snapshot = db.snapshot().await?;
    let applied = migrate::applied(&snapshot, db.engine()).await?;
    migrate::require_known("database", &applied)?;
    if applied.is_empty() {
        let message = "The database is empty. Give the server's --data-dir or --database-url.";
        return Err(Error::new(Code::NotFound, message));
    }
    let tables = schema::tables(applied.len()).await?;
    take(Item::Migrations(applied)).await?;
    let mut rows = 0;
    for table in tables {
        take(Item::Table { name: table.name.clone(), columns: table.column_names() }).await?;
        let row = async |row: super::Row| {
            let cell = |(name, kind): &(String, Value)| {
                serde_json::to_value(row.value(name, kind)?).map_err(Error::internal)
            };
            rows += 1;
            take(Item::Row(table.columns.iter().map(cell).collect::<Result<_>>()?)).await
        };
        snapshot.each(AssertSqlSafe(table.select()), row).await?;
    }
    snapshot.commit().await?;
    take(Item::End { rows }).await?;
    Ok(rows)
}

/// Fills an empty database in one transaction. No name from the items ever reaches a statement.
pub struct Load {
    tx: Tx,
    version: usize,
    to_come: vec::IntoIter<Table>,
    table: Option<Table>,
    batch: Vec<Value>,
    rows: u64,
    ended: bool,
}

impl Load {
    pub async fn begin(db: &Db) -> Result<Self> {
        let tx = migrate::begin_long(db).await?;
        if !migrate::applied(&tx, db.engine()).await?.is_empty() {
            let message = format!(
                "The {} database holds an installation already, and was left untouched. Give an \
                 empty data directory or an empty database.",
                db.engine().name()
            );
            return Err(Error::new(Code::Conflict, message));
        }
        let (to_come, batch) = Default::default();
        Ok(Self { tx, version: 0, to_come, table: None, batch, rows: 0, ended: false })
    }

    pub async fn take(&mut self, item: Item) -> Result<()> {
        match item {
            _ if self.ended => return Err(damaged("it goes on after its end")),
            Item::Migrations(applied) if self.version == 0 => self.create(&applied).await?,
            Item::Migrations(_) => return Err(damaged("it starts twice")),
            Item::Table { name, columns } => {
                self.flush().await?;
                let expected =
                    |table: &Table| table.name == name && table.column_names() == columns;
                let table = self.to_come.next().filter(expected);
                self.table = Some(table.ok_or_else(|| damaged("it has an unknown table"))?);
            }
            Item::Row(cells) => self.row(cells).await?,
            Item::End { rows } => {
                self.flush().await?;
                if rows != self.rows || self.version == 0 || self.to_come.len() > 0 {
                    return Err(damaged("a part of it is missing"));
                }
                self.ended = true;
            }
        }
        Ok(())
    }

    /// Brings the schema up to date, and returns the transaction to be checked and committed.
    pub async fn finish(self) -> Result<Tx> {
        if !self.ended {
            return Err(damaged("it is cut short"));
        }
        migrate::apply(&self.tx, self.version..MIGRATIONS.len()).await?;
        Ok(self.tx)
    }

    async fn create(&mut self, applied: &[String]) -> Result<()> {
        migrate::require_known("backup", applied)?;
        self.version = applied.len();
        migrate::apply(&self.tx, 0..self.version).await?;
        let tables = schema::tables(self.version).await?;
        clear(&self.tx, &tables).await?;
        self.to_come = tables.into_iter();
        Ok(())
    }

    async fn row(&mut self, cells: Vec<serde_json::Value>) -> Result<()> {
        use serde_json::Value as Json;
        let table = self.table.as_ref().filter(|table| table.columns.len() == cells.len());
        let table = table.ok_or_else(|| damaged("a row does not fit its table"))?;
        for (cell, (_, kind)) in cells.into_iter().zip(&table.columns) {
            self.batch.push(match (cell, kind) {
                (Json::Null, null) => null.clone(),
                (Json::String(text), Value::Text(_)) => Value::Text(Some(text)),
                (number, Value::Integer(_)) if number.is_i64() => Value::Integer(number.as_i64()),
                _ => return Err(damaged("a value does not fit its column")),
            });
        }
        self.rows += 1;
        if self.batch.len() >= ROWS_IN_A_STATEMENT * table.columns.len() {
            self.flush().await?;
        }
        Ok(())
    }

    async fn flush(&mut self) -> Result<()> {
        if let Some(table) = self.table.as_ref().filter(|_| !self.batch.is_empty()) {
            let insert = AssertSqlSafe(table.insert(self.batch.len() / table.columns.len()));
            self.tx.execute(insert, mem::take(&mut self.batch)).await?;
        }
        Ok(())
    }
}

/// A migration may have put rows in, which the copy has too.
async fn clear(tx: &Sql, tables: &[Table]) -> Result<()> {
    for table in tables.iter().rev() {
        tx.script(AssertSqlSafe(format!("DELETE FROM \"{}\"", table.name))).await?;
    }
    Ok(())
}

pub fn damaged(how: &str) -> Error {
    Error::invalid(format!("The backup is damaged: {how}. Nothing was restored. Use another."))
}
