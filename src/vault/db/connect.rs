//! Where the database is, and how connections to it are set up.

use std::{
    fs::OpenOptions,
    os::unix::{ffi::OsStrExt, fs::OpenOptionsExt},
    path::{Path, PathBuf},
    time::Duration,
};

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use sqlx::{
    AnyPool, ConnectOptions,
    any::{AnyConnectOptions, AnyPoolOptions},
};

use crate::protocol::{Error, Result, Secret};

/// `synchronous` makes a commit durable, and `secure_delete` overwrites a revoked wrap.
const SQLITE_SETUP: &str = "PRAGMA busy_timeout = 10000; PRAGMA journal_mode = WAL; \
    PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON; \
    PRAGMA temp_store = MEMORY";

/// An instance that dies while it holds the writer's lock must not hold up the others for long.
const POSTGRES_SETUP: &str = "SET client_min_messages = warning; SET lock_timeout = '30s'; \
    SET idle_in_transaction_session_timeout = '20s'";

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Engine {
    Sqlite,
    Postgres,
}

impl Engine {
    pub fn name(self) -> &'static str {
        match self {
            Self::Sqlite => "SQLite",
            Self::Postgres => "PostgreSQL",
        }
    }
}

#[derive(Clone)]
pub enum Location {
    Sqlite(PathBuf),
    /// The URL can hold a password.
    Postgres(Secret),
}

impl Location {
    /// The database that the URL names, or else the one in the data directory.
    pub fn new(data_dir: &Path, url: Option<&Secret>) -> Result<Self> {
        let Some(url) = url else { return Ok(Self::Sqlite(data_dir.join("chancery.db"))) };
        match url.expose().split_once(':') {
            Some(("postgres" | "postgresql", _)) => Ok(Self::Postgres(url.clone())),
            Some(("sqlite", rest)) if !rest.contains(":memory:") => {
                let path = rest.strip_prefix("//").unwrap_or(rest);
                let path = path.split_once('?').map_or(path, |(path, _)| path);
                Ok(Self::Sqlite(percent_decode_str(path).decode_utf8_lossy().as_ref().into()))
            }
            _ => Err(Error::invalid(
                "The database URL must be postgres://USER@HOST/DATABASE or sqlite://FILE.",
            )),
        }
    }

    pub fn engine(&self) -> Engine {
        match self {
            Self::Sqlite(_) => Engine::Sqlite,
            Self::Postgres(_) => Engine::Postgres,
        }
    }
}

pub async fn pool(location: &Location) -> Result<AnyPool> {
    sqlx::any::install_default_drivers();
    let (url, setup) = match location {
        Location::Sqlite(path) => (create_sqlite(path)?, SQLITE_SETUP),
        Location::Postgres(url) => (url.clone(), POSTGRES_SETUP),
    };
    let options: AnyConnectOptions = url.expose().parse().map_err(|_| {
        Error::invalid("The database URL is malformed. Percent-encode any odd character in it.")
    })?;
    let options = options.disable_statement_logging();
    let unreachable = |cause: sqlx::Error| {
        Error::unavailable(format!(
            "Cannot open the {} database: {cause}",
            location.engine().name()
        ))
    };
    // A pool retries in silence until it times out; a plain connection tells the cause.
    let mut first = options.connect().await.map_err(unreachable)?;
    sqlx::raw_sql(setup).execute(&mut first).await.map_err(unreachable)?;
    AnyPoolOptions::new()
        .max_connections(8)
        .acquire_timeout(Duration::from_secs(5))
        .test_before_acquire(location.engine() == Engine::Postgres)
        .after_connect(move |connection, _| {
            Box::pin(async move { sqlx::Executor::execute(connection, setup).await.map(drop) })
        })
        .connect_with(options)
        .await
        .map_err(unreachable)
}

/// SQLite gives its journal the mode of the database file, so making that file ourselves keeps
/// all of them the owner's alone.
fn create_sqlite(path: &Path) -> Result<Secret> {
    // Closing any descriptor of an open database would drop this process's locks on it.
    if !path.exists() {
        OpenOptions::new().append(true).create(true).mode(0o600).open(path).map_err(|cause| {
            Error::unavailable(format!("Cannot create {}: {cause}", path.display()))
        })?;
    }
    let path = percent_encode(path.as_os_str().as_bytes(), NON_ALPHANUMERIC);
    Ok(format!("sqlite:{path}").into())
}
