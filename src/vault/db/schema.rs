//! The tables that a number of migrations make. They are learnt by running those migrations on a
//! database in memory, so there is no list to keep, and the answer is the same for both engines.

use sqlx::{Connection, Executor, SqliteConnection};

use super::{Value, migrate::MIGRATIONS};
use crate::protocol::{Error, Result};

pub struct Table {
    pub name: String,
    /// Each name with a null of its type.
    pub columns: Vec<(String, Value)>,
    parents: Vec<String>,
}

/// Every table comes after those that it refers to.
pub async fn tables(migrations: usize) -> Result<Vec<Table>> {
    let mut model = SqliteConnection::connect("sqlite::memory:").await?;
    for script in MIGRATIONS.iter().take(migrations) {
        model.execute(*script).await?;
    }
    let names = "SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY name";
    let mut waiting = Vec::new();
    for name in sqlx::query_scalar(names).fetch_all(&mut model).await? {
        waiting.push(Table::read(&mut model, name).await?);
    }
    let mut ordered = Vec::new();
    while !waiting.is_empty() {
        let is_waiting = |name: &String| waiting.iter().any(|table| table.name == *name);
        let next = waiting.iter().position(|table| !table.parents.iter().any(is_waiting));
        let next = next.ok_or_else(|| Error::internal("tables refer to each other in a circle"))?;
        ordered.push(waiting.remove(next));
    }
    Ok(ordered)
}

impl Table {
    async fn read(model: &mut SqliteConnection, name: String) -> Result<Self> {
        let parents = sqlx::query_scalar("SELECT \"table\" FROM pragma_foreign_key_list($1)");
        let parents = parents.bind(&name).fetch_all(&mut *model).await?;
        let columns = sqlx::query_as("SELECT name, type FROM pragma_table_info($1) ORDER BY cid");
        let columns: Vec<(String, String)> = columns.bind(&name).fetch_all(model).await?;
        let typed = |(column, kind): (String, String)| match kind.as_str() {
            "TEXT" => Ok((column, Value::Text(None))),
            "BIGINT" => Ok((column, Value::Integer(None))),
            _ => Err(Error::internal(format!("{name}.{column} is neither TEXT nor BIGINT"))),
        };
        let columns = columns.into_iter().map(typed).collect::<Result<_>>()?;
        Ok(Self { name, columns, parents })
    }

    pub fn column_names(&self) -> Vec<String> {
        self.columns.iter().map(|(name, _)| name.clone()).collect()
    }

    pub fn select(&self) -> String {
        format!("SELECT {} FROM \"{}\"", self.column_list(), self.name)
    }

    pub fn insert(&self, rows: usize) -> String {
        let width = self.columns.len();
        let row = |row: usize| {
            let places: Vec<_> = (1..=width).map(|at| format!("${}", row * width + at)).collect();
            format!("({})", places.join(", "))
        };
        let rows: Vec<_> = (0..rows).map(row).collect();
        format!("INSERT INTO \"{}\" ({}) VALUES {}", self.name, self.column_list(), rows.join(", "))
    }

    fn column_list(&self) -> String {
        format!("\"{}\"", self.column_names().join("\", \""))
    }
}
