//! Running statements, on the pool or in a transaction alike. Values are always bound, as `$1`.

use std::sync::{Arc, OnceLock};

use futures_util::{TryStreamExt, future::BoxFuture, stream::BoxStream};
use sqlx::{Any, AnyPool, Either, Executor, SqlSafeStr, SqlStr, any::AnyArguments, query::Query};
use tokio::sync::Mutex;

use super::{Row, Value, authentic::Authenticator, fault::in_time, session::Session};
use crate::protocol::{Error, Result};

pub struct Sql(Target, SharedAuthenticator);

/// Set once, when the vault starts with a master key.
type SharedAuthenticator = Arc<OnceLock<Arc<dyn Authenticator>>>;

enum Target {
    Pool(AnyPool),
    Transaction(Box<Mutex<Session>>),
}

#[derive(Default)]
struct Answer {
    rows: Vec<Row>,
    changed: u64,
}

type Steps<'a> = BoxStream<'a, sqlx::Result<Either<sqlx::any::AnyQueryResult, sqlx::any::AnyRow>>>;

impl Sql {
    pub(super) fn on_pool(pool: AnyPool) -> Self {
        Self(Target::Pool(pool), Arc::default())
    }

    /// A transaction on the same database.
    pub(super) fn in_transaction(&self, session: Session) -> Self {
        Self(Target::Transaction(Box::new(Mutex::new(session))), self.1.clone())
    }

    /// From now on, rows are authenticated with this. Only the first call counts.
    pub(in crate::vault) fn authenticate_with(&self, authenticator: Arc<dyn Authenticator>) {
        self.1.get_or_init(|| authenticator);
    }

    pub(super) fn authenticator(&self) -> Option<&dyn Authenticator> {
        self.1.get().map(Arc::as_ref)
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

    /// Runs text that is not prepared, and so may hold several statements. It has no time limit.
    pub async fn script(&self, script: impl SqlSafeStr) -> Result<()> {
        let script = sqlx::raw_sql(script);
        match &self.0 {
            Target::Pool(pool) => pool.execute(script).await?,
            Target::Transaction(session) => {
                let mut session = session.lock().await;
                session.run(|tx| Box::pin(async { Ok(tx.execute(script).await?) })).await?
            }
        };
        Ok(())
    }

    /// Hands over the rows of a transaction's query one by one, for tables of any size.
    pub(super) async fn each(
        &self,
        query: impl SqlSafeStr,
        mut take: impl AsyncFnMut(Row) -> Result<()>,
    ) -> Result<()> {
        let Target::Transaction(session) = &self.0 else {
            return Err(Error::internal("rows were streamed outside a transaction"));
        };
        let mut session = session.lock().await;
        let mut rows = session.connection()?.fetch(sqlx::query(query));
        while let Some(row) = rows.try_next().await? {
            take(Row(row)).await?;
        }
        Ok(())
    }

    pub(super) async fn commit(self) -> Result<()> {
        match self.0 {
            Target::Transaction(session) => session.into_inner().commit().await,
            Target::Pool(_) => Ok(()),
        }
    }

    fn run(&self, text: SqlStr, args: Vec<Value>) -> BoxFuture<'_, Result<Answer>> {
        let query = args.into_iter().fold(sqlx::query(text), bind);
        Box::pin(async move {
            match &self.0 {
                Target::Pool(pool) => in_time(collect(pool.fetch_many(query))).await,
                Target::Transaction(session) => {
                    let mut session = session.lock().await;
                    session.run(|tx| Box::pin(in_time(collect(tx.fetch_many(query))))).await
                }
            }
        })
    }
}

fn bind(query: Query<'_, Any, AnyArguments>, value: Value) -> Query<'_, Any, AnyArguments> {
    match value.storable() {
        Value::Integer(number) => query.bind(number),
        Value::Text(text) => query.bind(text),
    }
}

async fn collect(mut steps: Steps<'_>) -> sqlx::Result<Answer> {
    let mut answer = Answer::default();
    while let Some(step) = steps.try_next().await? {
        match step {
            Either::Left(done) => answer.changed += done.rows_affected(),
            Either::Right(row) => answer.rows.push(Row(row)),
        }
    }
    Ok(answer)
}
