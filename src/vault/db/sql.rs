//! Running statements, on the pool or in a transaction alike. Values are always bound, as `$1`.

use std::sync::{Arc, OnceLock};

use futures_util::{TryStreamExt, future::BoxFuture};
use sqlx::{SqlSafeStr, SqlStr};
use tokio::sync::Mutex;

use super::{
    Row, Value, authentic::Authenticator, connection::Answer, fault::in_time, pool::Pool,
    session::Session,
};
use crate::protocol::{Error, Result};

pub struct Sql(Target, SharedAuthenticator);

/// Set once, when the vault starts with a master key.
type SharedAuthenticator = Arc<OnceLock<Arc<dyn Authenticator>>>;

enum Target {
    Pool(Arc<Pool>),
    Transaction(Box<Mutex<Session>>),
}

impl Sql {
    pub(super) fn on_pool(pool: Arc<Pool>) -> Self {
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
        let script = script.into_sql_str();
        match &self.0 {
            Target::Pool(pool) => pool.run(|it| Box::pin(it.execute(script))).await?,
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
        let mut steps = session.connection()?.steps(query.into_sql_str(), Vec::new());
        while let Some(step) = steps.try_next().await? {
            if let Some(row) = step.right() {
                take(row).await?;
            }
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
        Box::pin(async move {
            match &self.0 {
                Target::Pool(pool) => in_time(pool.run(|it| Box::pin(it.ask(text, args)))).await,
                Target::Transaction(session) => {
                    let mut session = session.lock().await;
                    session.run(|tx| Box::pin(in_time(tx.ask(text, args)))).await
                }
            }
        })
    }
}
