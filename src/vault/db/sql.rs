//! Running statements, on the pool or in a transaction alike. Values are always bound, as `$1`.

use futures_util::{TryStreamExt, future::BoxFuture, stream::BoxStream};
use sqlx::{
    Any, AnyPool, Either, Executor, SqlSafeStr, SqlStr, Transaction, any::AnyArguments,
    query::Query,
};
use tokio::sync::Mutex;

use super::{Row, Value};
use crate::protocol::{Error, Result};

pub struct Sql(Target);

enum Target {
    Pool(AnyPool),
    Transaction(Box<Mutex<Transaction<'static, Any>>>),
}

#[derive(Default)]
struct Answer {
    rows: Vec<Row>,
    changed: u64,
}

type Steps<'a> = BoxStream<'a, sqlx::Result<Either<sqlx::any::AnyQueryResult, sqlx::any::AnyRow>>>;

impl Sql {
    pub(super) fn on_pool(pool: AnyPool) -> Self {
        Self(Target::Pool(pool))
    }

    pub(super) fn in_transaction(transaction: Transaction<'static, Any>) -> Self {
        Self(Target::Transaction(Box::new(Mutex::new(transaction))))
    }

    pub async fn all(&self, query: impl SqlSafeStr, args: Vec<Value>) -> Result<Vec<Row>> {
        Ok(self.run(query.into_sql_str(), args).await?.rows)
    }

    pub async fn first(&self, query: impl SqlSafeStr, args: Vec<Value>) -> Result<Option<Row>> {
        Ok(self.all(query, args).await?.into_iter().next())
    }

    pub async fn exists(&self, query: impl SqlSafeStr, args: Vec<Value>) -> Result<bool> {
        Ok(self.first(query, args).await?.is_some())
    }

    /// Returns how many rows changed.
    pub async fn execute(&self, statement: impl SqlSafeStr, args: Vec<Value>) -> Result<u64> {
        Ok(self.run(statement.into_sql_str(), args).await?.changed)
    }

    /// Runs text that is not prepared, and so may hold several statements.
    pub async fn script(&self, script: impl SqlSafeStr) -> Result<()> {
        let script = sqlx::raw_sql(script);
        match &self.0 {
            Target::Pool(pool) => pool.execute(script).await?,
            Target::Transaction(tx) => (&mut **tx.lock().await).execute(script).await?,
        };
        Ok(())
    }

    pub(super) async fn commit(self) -> Result<()> {
        if let Target::Transaction(tx) = self.0 {
            tx.into_inner().commit().await?;
        }
        Ok(())
    }

    fn run(&self, text: SqlStr, args: Vec<Value>) -> BoxFuture<'_, Result<Answer>> {
        let query = args.into_iter().fold(sqlx::query(text), bind);
        Box::pin(async move {
            match &self.0 {
                Target::Pool(pool) => collect(pool.fetch_many(query)).await,
                Target::Transaction(tx) => {
                    collect((&mut **tx.lock().await).fetch_many(query)).await
                }
            }
        })
    }
}

fn bind(query: Query<'_, Any, AnyArguments>, value: Value) -> Query<'_, Any, AnyArguments> {
    match value {
        Value::Integer(number) => query.bind(number),
        // PostgreSQL cannot store a NUL.
        Value::Text(text) => query.bind(text.map(|text| text.replace('\0', "\u{fffd}"))),
    }
}

async fn collect(mut steps: Steps<'_>) -> Result<Answer> {
    let mut answer = Answer::default();
    while let Some(step) = steps.try_next().await? {
        match step {
            Either::Left(done) => answer.changed += done.rows_affected(),
            Either::Right(row) => answer.rows.push(Row(row)),
        }
    }
    Ok(answer)
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        let cause = match &error {
            sqlx::Error::Database(fault) => fault.code().and_then(|code| passing_fault(&code)),
            sqlx::Error::Io(_)
            | sqlx::Error::Tls(_)
            | sqlx::Error::Protocol(_)
            | sqlx::Error::PoolTimedOut
            | sqlx::Error::PoolClosed => Some("cannot be reached"),
            _ => None,
        };
        let Some(cause) = cause else { return Self::internal(error) };
        tracing::error!(cause = error.to_string(), "the database failed");
        Self::unavailable(format!("The database {cause}. Retry once that is put right."))
    }
}

/// Tells the faults of the database's surroundings from faults in our queries. PostgreSQL's codes
/// have five characters; SQLite's are shorter numbers, with the kind in the low byte.
fn passing_fault(code: &str) -> Option<&'static str> {
    if code.len() == 5 {
        return match (code, code.get(..2)?) {
            ("53100", _) => Some("has a full disk"),
            ("25006", _) => Some("is read-only"),
            ("55P03" | "25P03", _) | (_, "40" | "53") => Some("is busy"),
            (_, "08" | "57" | "58") => Some("cannot be reached"),
            _ => None,
        };
    }
    match code.parse::<u32>().ok()? & 0xFF {
        5 | 6 => Some("is busy"),
        3 | 8 | 14 => Some("cannot be written: its directory is read-only or missing"),
        10 => Some("cannot be written: its disk is full, read-only or failing"),
        13 => Some("has a full disk"),
        _ => None,
    }
}
