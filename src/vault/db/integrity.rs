//! Whether the database's own indexes agree with a table. An index that lacks a row hides it from
//! every query that uses that index, while reading the table still finds it.

use sqlx::AssertSqlSafe;

use super::{Db, Engine, Row, Value};
use crate::protocol::Result;

impl Db {
    /// It reads the whole table, so it has no time limit. PostgreSQL is taken at its word: nobody
    /// can edit its indexes through SQL without being a superuser, and checking takes an extension.
    pub(in crate::vault) async fn indexes_agree_with(&self, table: &'static str) -> Result<bool> {
        if self.engine() != Engine::Sqlite {
            return Ok(true);
        }
        let check = AssertSqlSafe(format!("PRAGMA integrity_check({table})"));
        let answer = self.pool.run(|it| Box::pin(it.ask(check, Vec::new()))).await?;
        let findings = answer.rows.iter().map(Row::values).collect::<Result<Vec<_>>>()?;
        Ok(findings == [[Value::Text(Some("ok".into()))]])
    }
}
