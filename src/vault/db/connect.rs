//! How connections are made and set up.

use std::{env, os::unix::ffi::OsStrExt, time::Duration};

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use sqlx::{
    AnyConnection, AnyPool, ConnectOptions, Connection, Executor,
    any::{AnyConnectOptions, AnyPoolOptions},
    postgres::PgConnectOptions,
};
use tokio::time::timeout;
use url::Url;

use super::{Engine, Location, fault};
use crate::protocol::{Error, Result};

const CONNECT_TIME: Duration = Duration::from_secs(5);
const READERS: u32 = 8;

/// A connection that has rested longer than this is tested before it is used.
const TRUSTED_FOR: Duration = Duration::from_millis(250);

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
    options: AnyConnectOptions,
}

impl Connector {
    pub fn new(location: &Location) -> Result<Self> {
        sqlx::any::install_default_drivers();
        let url = match location {
            Location::Sqlite(path) => {
                let path = percent_encode(path.as_os_str().as_bytes(), NON_ALPHANUMERIC);
                format!("sqlite:{path}").parse().ok()
            }
            Location::Postgres(url) => url.expose().parse().ok().and_then(with_tls_by_default),
        };
        let options =
            url.and_then(|url| AnyConnectOptions::from_url(&url).ok()).ok_or_else(|| {
                Error::invalid(
                    "The database URL is malformed. Percent-encode any odd character in it.",
                )
            })?;
        Ok(Self { engine: location.engine(), options: options.disable_statement_logging() })
    }

    pub async fn connect(&self) -> sqlx::Result<AnyConnection> {
        let connected = timeout(CONNECT_TIME, self.options.connect()).await;
        let mut connection = connected.map_err(|_| fault::timed_out())??;
        connection.execute(setup(self.engine)).await?;
        Ok(connection)
    }

    /// Connections for reading. They are made as they are needed.
    pub fn pool(&self) -> AnyPool {
        let engine = self.engine;
        AnyPoolOptions::new()
            .max_connections(READERS)
            .acquire_timeout(CONNECT_TIME)
            .test_before_acquire(false)
            .before_acquire(move |connection, rest| {
                Box::pin(async move {
                    if engine == Engine::Postgres && rest.idle_for > TRUSTED_FOR {
                        connection.ping().await?;
                    }
                    Ok(true)
                })
            })
            .after_connect(move |connection, _| {
                Box::pin(async move { connection.execute(setup(engine)).await.map(drop) })
            })
            .connect_lazy_with(self.options.clone())
    }

    /// Says why the first connection failed. Only the person who starts the process reads this.
    pub fn explain(&self, cause: sqlx::Error) -> Error {
        let about_tls =
            matches!(cause, sqlx::Error::Tls(_)) || cause.to_string().contains("certif");
        let fix = match self.engine {
            Engine::Postgres if about_tls => {
                "Off loopback the server must have a certificate for its name. Add \
                 ?sslrootcert=FILE to the URL to name its CA, or ?sslmode=disable to go without TLS"
            }
            Engine::Postgres => "Check the URL, and that the server runs",
            Engine::Sqlite => "Check that the file and its directory are this user's to write",
        };
        let engine = self.engine.name();
        Error::unavailable(format!("Cannot open the {engine} database: {cause}. {fix}."))
    }
}

fn setup(engine: Engine) -> &'static str {
    match engine {
        Engine::Sqlite => SQLITE_SETUP,
        Engine::Postgres => POSTGRES_SETUP,
    }
}

/// PostgreSQL's usual default takes any certificate, or none, so whoever is on the network path
/// could pose as the database.
fn with_tls_by_default(mut url: Url) -> Option<Url> {
    let options = PgConnectOptions::from_url(&url).ok()?;
    let host = options.get_host().trim_matches(['[', ']']);
    let local = options.get_socket().is_some()
        || host.starts_with('/')
        || host == "localhost"
        || host.parse().is_ok_and(|address: std::net::IpAddr| address.is_loopback());
    let names = |wanted: [&str; 2]| url.query_pairs().any(|(name, _)| wanted.contains(&&*name));
    let chosen = names(["sslmode", "ssl-mode"]) || env::var_os("PGSSLMODE").is_some();
    if !chosen && (!local || names(["sslrootcert", "ssl-root-cert"])) {
        url.query_pairs_mut().append_pair("sslmode", "verify-full");
    }
    Some(url)
}
