//! The database: one set of queries for SQLite and PostgreSQL.
//!
//! There is one writer at a time, across all instances. Every change appends to the audit chain,
//! which is serial anyway, and in return a check and the change that rests on it cannot race.

pub(super) mod authentic;
mod connect;
mod connection;
pub mod copy;
mod fault;
pub mod files;
mod integrity;
mod location;
pub mod migrate;
pub(super) mod mirror;
mod pool;
mod postgres;
mod queue;
mod rules;
mod schema;
pub(super) mod serial;
mod session;
mod sql;
mod value;
mod wipe;

use std::{
    ops::Deref,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use tokio::sync::Mutex;

pub use location::{Engine, Location};
pub use sql::Sql;
pub use value::{Column, Row, Value, containing};
pub(crate) use value::{args, json_column};

use self::{connect::Connector, connection::Connection, pool::Pool, session::Session};
use crate::protocol::Result;

/// Reads go straight through it; writes go through [`Db::begin`].
#[derive(Clone)]
pub struct Db {
    connector: Arc<Connector>,
    pool: Arc<Pool>,
    sql: Arc<Sql>,
    /// This instance's writers queue in order for a connection that no reader competes for.
    writer: Arc<Mutex<Option<Connection>>>,
    queue: Arc<queue::Queue>,
    /// The connection of [`Db::snapshot`]. It rests here so that closing can wait for it.
    snapshot: Arc<Mutex<Option<Connection>>>,
    troubled: Arc<AtomicBool>,
    in_use: Option<Arc<files::Use>>,
}

/// A transaction. Dropping it rolls it back.
pub struct Tx(Sql);

impl Db {
    /// Opens the database for a server, creating and migrating it as needed.
    pub async fn open(location: &Location) -> Result<Self> {
        let mut in_use = None;
        if let Location::Sqlite(path) = location {
            in_use = Some(Arc::new(files::Use::shared(path)?));
            files::create(path)?;
        }
        let mut db = Self::connect(location).await?;
        db.in_use = in_use;
        db.cautions().iter().for_each(|caution| tracing::warn!("{caution}"));
        if let Err(error) = migrate::run(&db, location).await {
            db.close().await;
            return Err(error);
        }
        Ok(db)
    }

    /// Opens a database that exists, as it is.
    pub async fn connect(location: &Location) -> Result<Self> {
        if let Location::Sqlite(path) = location {
            files::require(path)?;
        }
        let connector = Arc::new(Connector::new(location)?);
        let first = connector.connect().await.map_err(|cause| connector.explain(cause))?;
        let pool = Pool::new(connector.clone());
        let sql = Arc::new(Sql::on_pool(pool.clone()));
        let writer = Arc::new(Mutex::new(Some(first)));
        let (snapshot, troubled) = Default::default();
        let queue = Arc::new(queue::Queue::new(location));
        Ok(Self { connector, pool, sql, writer, queue, snapshot, troubled, in_use: None })
    }

    pub fn engine(&self) -> Engine {
        self.connector.engine
    }

    /// What the URL asks for and does not get, where psql would connect all the same.
    pub(super) fn cautions(&self) -> Vec<String> {
        self.connector.cluster().map(postgres::Cluster::cautions).unwrap_or_default()
    }

    /// Whether a pooler is seen to give one of PostgreSQL's sessions to two of our connections.
    pub(super) async fn shares_sessions(&self) -> Result<bool> {
        let Some(cluster) = self.connector.cluster() else { return Ok(false) };
        fault::in_time(cluster.shares_sessions()).await
    }

    /// Starts a write. Do no slow work, such as a password hash, while holding it.
    pub async fn begin(&self) -> Result<Tx> {
        let statement = match self.engine() {
            Engine::Sqlite => "BEGIN IMMEDIATE",
            // The lock's number is "chancery" in ASCII.
            Engine::Postgres => {
                "BEGIN ISOLATION LEVEL READ COMMITTED; \
                 SELECT pg_advisory_xact_lock(7163082360214745721)"
            }
        };
        let turn = fault::in_time(async { Ok(self.turn_to_write().await) }).await??;
        let session =
            Session::begin(&self.connector, &self.pool, turn, statement, self.troubled.clone());
        Ok(Tx(self.sql.in_transaction(session.await?)))
    }

    /// Starts a read of the database as it is at one moment. It holds up no writer, only
    /// another snapshot.
    pub async fn snapshot(&self) -> Result<Tx> {
        let statement = match self.engine() {
            Engine::Sqlite => "BEGIN",
            Engine::Postgres => {
                "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; \
                 SET LOCAL idle_in_transaction_session_timeout = 0; SET LOCAL statement_timeout = 0"
            }
        };
        let slot = self.snapshot.clone().lock_owned().await;
        let session = Session::begin(&self.connector, &self.pool, slot, statement, Arc::default());
        Ok(Tx(self.sql.in_transaction(session.await?)))
    }

    /// One statement in a transaction of its own, for bookkeeping that needs no audit row.
    pub async fn write(&self, statement: &'static str, args: Vec<Value>) -> Result<u64> {
        let tx = self.begin().await?;
        let changed = tx.execute(statement, args).await?;
        tx.commit().await?;
        Ok(changed)
    }

    /// Whether a write has failed, for a cause outside Chancery, since this was last asked.
    pub fn take_trouble(&self) -> bool {
        self.troubled.swap(false, Ordering::Relaxed)
    }

    /// SQLite removes its side files only when its last connection has closed.
    pub async fn close(&self) {
        self.pool.close().await;
        for slot in [&self.snapshot, &self.writer] {
            if let Some(connection) = slot.lock().await.take() {
                connection.close().await;
            }
        }
    }
}

impl Tx {
    /// Returns once the change is durable.
    pub async fn commit(self) -> Result<()> {
        self.0.commit().await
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
        &self.0
    }
}
