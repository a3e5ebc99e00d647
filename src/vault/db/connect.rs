//! How connections are made and set up.

use std::{os::unix::ffi::OsStrExt, time::Duration};

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use sqlx::{ConnectOptions, any::AnyConnectOptions};
use tokio::time::timeout;

use super::{Engine, Location, connection::Connection, fault, postgres::Cluster};
use crate::protocol::{Error, Result};

const OPENING_TIME: Duration = Duration::from_secs(5);

/// `synchronous` makes a commit durable, and `secure_delete` overwrites a revoked wrap;
/// `wipe.rs` sees to its copies. None of these changes the file.
pub(super) const SQLITE_SETUP: &str = "PRAGMA busy_timeout = 10000; PRAGMA synchronous = FULL; \
    PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON; PRAGMA temp_store = MEMORY; \
    PRAGMA journal_size_limit = 67108864";

/// An instance that dies while it holds the writer's lock must not hold up the others for long,
/// and a commit must be durable whatever the server's default is.
const POSTGRES_SETUP: &str = "SET client_min_messages = warning; SET lock_timeout = '30s'; \
    SET idle_in_transaction_session_timeout = '20s'; \
    SELECT set_config('synchronous_commit', 'on', false) \
    WHERE current_setting('synchronous_commit') = 'off'";

/// Knows how to reach one database.
pub struct Connector {
    pub engine: Engine,
    way: Way,
}

enum Way {
    Sqlite(Box<AnyConnectOptions>),
    Postgres(Box<Cluster>),
}

impl Connector {
    pub fn new(location: &Location) -> Result<Self> {
        let way = match location {
            Location::Sqlite(path) => {
                sqlx::any::install_default_drivers();
                let path = percent_encode(path.as_os_str().as_bytes(), NON_ALPHANUMERIC);
                let options: AnyConnectOptions = format!("sqlite:{path}").parse()?;
                Way::Sqlite(options.disable_statement_logging().into())
            }
            Location::Postgres(url) => Way::Postgres(Cluster::new(url)?.into()),
        };
        Ok(Self { engine: location.engine(), way })
    }

    pub async fn connect(&self) -> sqlx::Result<Connection> {
        let (mut connection, setup) = match &self.way {
            Way::Sqlite(options) => {
                let opened = timeout(OPENING_TIME, options.connect()).await;
                (Connection::Sqlite(opened.map_err(|_| fault::timed_out())??), SQLITE_SETUP)
            }
            Way::Postgres(cluster) => {
                (Connection::Postgres(Box::pin(cluster.connect()).await?), POSTGRES_SETUP)
            }
        };
        connection.execute(setup).await?;
        Ok(connection)
    }

    pub fn cluster(&self) -> Option<&Cluster> {
        match &self.way {
            Way::Sqlite(_) => None,
            Way::Postgres(cluster) => Some(cluster),
        }
    }

    /// Says why the first connection failed. Only the person who starts the process reads this.
    pub fn explain(&self, cause: sqlx::Error) -> Error {
        let (cause, fix) = match (self.engine, cause) {
            (Engine::Postgres, sqlx::Error::Tls(cause)) => {
                (cause.to_string(), "Check the URL, with its sslmode and sslrootcert")
            }
            (Engine::Postgres, cause) => {
                (cause.to_string(), "Check the URL, and that the server runs")
            }
            (Engine::Sqlite, cause) => (
                cause.to_string(),
                "Check that the file and its directory are this user's to write",
            ),
        };
        let engine = self.engine.name();
        Error::unavailable(format!("Cannot open the {engine} database: {cause}. {fix}."))
    }
}
