//! Writing authenticated rows. A change never makes a forged row authentic, but it does go through,
//! so that a key can be frozen whatever was done to its row.

use sqlx::AssertSqlSafe;

use super::{COLUMN, Evidence, Table, equal};
use crate::{
    protocol::Result,
    vault::db::{Column, Sql, Value},
};

/// Columns and their new values.
pub type Fields = Vec<(&'static str, Value)>;

macro_rules! fields {
    ($($column:ident: $value:expr),* $(,)?) => {{
        #[allow(unused_imports)]
        use $crate::vault::db::Column as _;
        vec![$((stringify!($column), $value.to_value())),*]
    }};
}
pub(crate) use fields;

impl Table {
    /// A covered column that is left out must be null.
    pub async fn insert(&'static self, tx: &Sql, mut fields: Fields) -> Result<()> {
        let row = self.blank().with(&fields);
        fields.push((COLUMN, row.tag(tx)?.to_value()));
        let (columns, values): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
        let places: Vec<_> = (1..=values.len()).map(|at| format!("${at}")).collect();
        let (columns, places) = (columns.join(", "), places.join(", "));
        let statement = format!("INSERT INTO {} ({columns}) VALUES ({places})", self.name);
        tx.execute(AssertSqlSafe(statement), values).await.map(drop)
    }

    /// Inserts a row in the place of any with its primary key. No other table may refer to this one.
    pub async fn replace(&'static self, tx: &Sql, fields: Fields) -> Result<()> {
        let statement = format!("DELETE FROM {} WHERE {}", self.name, equal(self.identity, 0));
        tx.execute(AssertSqlSafe(statement), self.blank().with(&fields).identity()).await?;
        self.insert(tx, fields).await
    }

    /// Changes the rows whose covered columns have the values in `wanted`. Returns their number.
    pub async fn update(&'static self, tx: &Sql, wanted: Fields, fields: Fields) -> Result<usize> {
        let rows = self.matching(tx, wanted).await?;
        for (_, old) in &rows {
            let mut fields = fields.clone();
            if old.is_authentic(tx)?
                && let Some(tag) = old.clone().with(&fields).tag(tx)?
            {
                fields.push((COLUMN, tag.to_value()));
            }
            old.store(tx, fields).await?;
        }
        Ok(rows.len())
    }

    fn blank(&'static self) -> Evidence {
        Evidence { table: self, values: self.columns().map(|(_, null)| null).collect(), tags: None }
    }
}

impl Evidence {
    fn with(mut self, fields: &Fields) -> Self {
        for ((column, _), value) in self.table.columns().zip(&mut self.values) {
            if let Some((_, new)) = fields.iter().find(|(name, _)| *name == column) {
                *value = new.clone().storable();
            }
        }
        self
    }

    pub(super) async fn store(&self, tx: &Sql, fields: Fields) -> Result<()> {
        let (columns, mut values): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
        let settings = columns.iter().zip(1..).map(|(column, at)| format!("{column} = ${at}"));
        let settings = settings.collect::<Vec<_>>().join(", ");
        let condition = equal(self.table.identity, values.len());
        values.extend(self.identity());
        let statement = format!("UPDATE {} SET {settings} WHERE {condition}", self.table.name);
        tx.execute(AssertSqlSafe(statement), values).await.map(drop)
    }
}
