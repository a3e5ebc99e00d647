//! The database: one set of queries for SQLite and PostgreSQL.
//!
//! There is one writer at a time, across all instances. Every change appends to the audit chain,
//! which is serial anyway, and in return a check and the change that rests on it cannot race.

mod connect;
mod migrate;
mod sql;
mod value;

use std::{ops::Deref, sync::Arc};

use sqlx::AnyPool;
use tokio::sync::{Mutex, OwnedMutexGuard};

pub use connect::{Engine, Location};
pub use sql::Sql;
pub use value::{Column, Row, Value, containing};
pub(crate) use value::{args, json_column};

use crate::protocol::Result;

/// Reads go straight through it; writes go through [`Db::begin`].
#[derive(Clone)]
pub struct Db {
    engine: Engine,
    pool: AnyPool,
    sql: Arc<Sql>,
    /// Queues this instance's writers in order, so that they neither spin nor fill the pool.
    writer: Arc<Mutex<()>>,
}

/// A write transaction. Dropping it rolls it back.
pub struct Tx {
    sql: Sql,
    _turn: OwnedMutexGuard<()>,
}

impl Db {
    /// Opens the database, creating and migrating it as needed.
    pub async fn open(location: &Location) -> Result<Self> {
        let db = Self::connect(location).await?;
        migrate::run(&db).await?;
        Ok(db)
    }

    /// Opens the database as it is.
    pub async fn connect(location: &Location) -> Result<Self> {
        let pool = connect::pool(location).await?;
        let sql = Arc::new(Sql::on_pool(pool.clone()));
        Ok(Self { engine: location.engine(), pool, sql, writer: Arc::default() })
    }

    pub fn engine(&self) -> Engine {
        self.engine
    }

    /// Do no slow work, such as a password hash, while holding the transaction.
    pub async fn begin(&self) -> Result<Tx> {
        let turn = self.writer.clone().lock_owned().await;
        let statement = match self.engine {
            Engine::Sqlite => "BEGIN IMMEDIATE",
            // The lock's number is "chancery" in ASCII.
            Engine::Postgres => {
                "BEGIN ISOLATION LEVEL READ COMMITTED; \
                 SELECT pg_advisory_xact_lock(7163082360214745721)"
            }
        };
        Ok(Tx { sql: Sql::in_transaction(self.pool.begin_with(statement).await?), _turn: turn })
    }

    /// One statement in a transaction of its own, for bookkeeping that needs no audit row.
    pub async fn write(&self, statement: &'static str, args: Vec<Value>) -> Result<u64> {
        let tx = self.begin().await?;
        let changed = tx.execute(statement, args).await?;
        tx.commit().await?;
        Ok(changed)
    }

    pub async fn close(&self) {
        self.pool.close().await;
    }
}

impl Tx {
    /// Returns once the change is durable.
    pub async fn commit(self) -> Result<()> {
        self.sql.commit().await
    }
}

impl Deref for Db {
    type Target = Sql;

    fn deref(&self) -> &Sql {
        &self.sql
    }
}

impl Deref for Tx {
    type Target = Sql;

    fn deref(&self) -> &Sql {
        &self.sql
    }
}
