//! Rows that the vault can tell from forged ones. While the vault has a master key, it writes each
//! row of these tables with an authenticator, and checks that before the row decides a signature.
//!
//! An authenticator is made only from values that the vault holds in memory, never from what it
//! reads back: a trigger, or a writer that ignores the lock, could have changed those.

mod review;
pub mod tables;
mod write;

use subtle::ConstantTimeEq;

pub use review::{Unauthentic, unauthentic};
pub use write::Fields;
pub(crate) use write::fields;

use super::{Row, Sql, Value};
use crate::protocol::{Code, Error, Result};

const COLUMN: &str = "authenticator";

/// The keyring's side: it alone has the key.
pub trait Authenticator: Send + Sync {
    fn tag(&self, message: &[u8]) -> Result<String>;
}

pub struct Table {
    name: &'static str,
    /// The primary key. Its columns are among the covered ones.
    identity: &'static [&'static str],
    /// The covered columns of each type. Changing either list needs a new version of the tag.
    texts: &'static [&'static str],
    numbers: &'static [&'static str],
    /// Columns that were covered later, each with a null of its type. One counts only while it has
    /// a value, so older rows stay authentic.
    added: &'static [(&'static str, Value)],
    /// Which of its rows can still decide anything.
    in_force: &'static str,
}

/// What a row said, kept so that it can be checked if it comes to matter.
#[derive(Clone)]
pub struct Evidence {
    table: &'static Table,
    values: Vec<Value>,
    tags: Option<String>,
}

impl Table {
    /// For a row that has this table's columns under their own names.
    pub fn evidence(&'static self, row: &Row) -> Result<Evidence> {
        self.evidence_from(row, "")
    }

    /// For a row of a join that selected [`Self::prefixed`].
    pub fn evidence_from(&'static self, row: &Row, prefix: &str) -> Result<Evidence> {
        let value = |(column, kind)| row.value(&format!("{prefix}{column}"), &kind);
        let values = self.columns().map(value).collect::<Result<_>>()?;
        Ok(Evidence { table: self, values, tags: row.get(&format!("{prefix}{COLUMN}"))? })
    }

    /// The covered columns and the authenticator, for a join in which their names would clash.
    pub fn prefixed(&self, prefix: &str) -> String {
        let columns = self.columns().map(|(column, _)| column).chain([COLUMN]);
        let renamed = columns.map(|column| format!("{}.{column} AS {prefix}{column}", self.name));
        renamed.collect::<Vec<_>>().join(", ")
    }

    /// The rows whose covered columns have these values. If one is not authentic, it is refused.
    pub async fn all(&'static self, sql: &Sql, wanted: Fields) -> Result<Vec<Row>> {
        let rows = self.matching(sql, wanted).await?.into_iter();
        rows.map(|(row, evidence)| evidence.require(sql).map(|()| row)).collect()
    }

    pub async fn get(&'static self, sql: &Sql, wanted: Fields) -> Result<Option<Row>> {
        Ok(self.all(sql, wanted).await?.pop())
    }

    async fn matching(&'static self, sql: &Sql, wanted: Fields) -> Result<Vec<(Row, Evidence)>> {
        let (columns, values): (Vec<_>, Vec<_>) = wanted.iter().cloned().unzip();
        let mut found = Vec::new();
        for row in sql.all(self.select(&equal(&columns, 0)), values).await? {
            let evidence = self.evidence(&row)?;
            // Whoever can change the schema can make a query find other rows than it asks for.
            let has = |(name, value): &(&str, Value)| {
                evidence.named_values().any(|it| it == (*name, value))
            };
            if wanted.iter().all(has) {
                found.push((row, evidence));
            }
        }
        Ok(found)
    }

    /// Each covered column, with a null of its type.
    fn columns(&self) -> impl Iterator<Item = (&'static str, Value)> {
        let texts = self.texts.iter().map(|column| (*column, Value::Text(None)));
        let numbers = self.numbers.iter().map(|column| (*column, Value::Integer(None)));
        texts.chain(numbers).chain(self.added.iter().cloned())
    }

    fn select(&self, condition: &str) -> sqlx::AssertSqlSafe<String> {
        sqlx::AssertSqlSafe(format!("SELECT * FROM {} WHERE {condition}", self.name))
    }
}

/// A condition that each column equals a value. Those values follow `before` others.
fn equal(columns: &[&str], before: usize) -> String {
    let places = columns.iter().zip(before + 1..);
    places.map(|(column, at)| format!("{column} = ${at}")).collect::<Vec<_>>().join(" AND ")
}

impl Evidence {
    /// Refuses a row that is not as the vault wrote it. A vault with no master key cannot tell,
    /// and makes no unattended signature either.
    pub fn require(&self, sql: &Sql) -> Result<()> {
        if self.is_authentic(sql)? {
            return Ok(());
        }
        let row = self.name();
        tracing::error!(row, "a row of the database is not authentic");
        let message = format!(
            "The database's {row} was changed or added without the vault's master key, so it is \
             refused. Whoever runs the vault can see all such rows with `chancery recover rows`."
        );
        Err(Error::new(Code::UnauthenticRow, message))
    }

    fn is_authentic(&self, sql: &Sql) -> Result<bool> {
        let Some(expected) = self.tag(sql)? else { return Ok(true) };
        let mut tags = self.tags.as_deref().unwrap_or_default().split(' ');
        Ok(tags.any(|tag| tag.as_bytes().ct_eq(expected.as_bytes()).into()))
    }

    /// What its authenticator should be. `None` if the vault has no master key.
    fn tag(&self, sql: &Sql) -> Result<Option<String>> {
        sql.authenticator().map(|key| key.tag(&self.message()?)).transpose()
    }

    fn message(&self) -> Result<Vec<u8>> {
        let Table { name, added, .. } = self.table;
        let (first, later) = self.values.split_at(self.values.len() - added.len());
        let set = added.iter().zip(later).filter(|((_, null), value)| null != *value);
        let set: Vec<_> = set.map(|((column, _), value)| (column, value)).collect();
        match set.is_empty() {
            true => serde_json::to_vec(&(name, first)),
            false => serde_json::to_vec(&(name, first, set)),
        }
        .map_err(Error::internal)
    }

    fn named_values(&self) -> impl Iterator<Item = (&'static str, &Value)> {
        self.table.columns().map(|(column, _)| column).zip(&self.values)
    }

    fn identity(&self) -> Vec<Value> {
        let value = |wanted: &&str| self.named_values().find(|(column, _)| column == wanted);
        self.table.identity.iter().filter_map(value).map(|(_, value)| value.clone()).collect()
    }

    /// Such as `row "4f…" of workloads`.
    fn name(&self) -> String {
        let identity: Vec<_> = self.identity().iter().map(shown).collect();
        format!("row {} of {}", identity.join(", "), self.table.name)
    }
}

/// A forged value can hold anything, so it is quoted and escaped.
fn shown(value: &Value) -> String {
    match value {
        Value::Text(Some(text)) => format!("{text:?}"),
        Value::Integer(Some(number)) => number.to_string(),
        Value::Text(None) | Value::Integer(None) => "null".to_owned(),
    }
}
