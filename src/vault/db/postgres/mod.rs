//! Reaching PostgreSQL as psql would with the same URL. sqlx speaks the protocol. Reading the URL,
//! choosing among its hosts, and TLS are done here, since sqlx does each of them differently.

mod certificates;
mod files;
mod parameters;
mod reach;
mod relay;
mod server;
mod tls;
mod url;

use std::{
    io,
    path::Path,
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};

use sqlx::{Executor, PgConnection, Row};

use self::{
    parameters::{CANNOT, Parameters, wrong},
    reach::is_out_of_reach,
    server::Server,
};
use crate::protocol::{Result, Secret};

const CONNECT_TIME: Duration = Duration::from_secs(5);

/// The servers of one URL.
pub struct Cluster {
    given: Parameters,
    servers: Vec<Server>,
    /// For each address.
    patience: Duration,
    has_met_a_primary: AtomicBool,
}

impl Cluster {
    pub fn new(url: &Secret) -> Result<Self> {
        let given = Parameters::read(url.expose())?;
        let servers = Server::all(&given)?;
        tls::check(&given)?;
        for server in &servers {
            server.sign_in(&given)?;
            if server.socket().is_some() && given.get("requirepeer").is_some() {
                return Err(wrong("requirepeer", CANNOT));
            }
        }
        let patience = match given.number("connect_timeout")?.map(u64::try_from) {
            None => CONNECT_TIME,
            Some(Ok(seconds @ 1..)) => Duration::from_secs(seconds.max(2)),
            Some(_) => Duration::MAX,
        };
        Ok(Self { given, servers, patience, has_met_a_primary: AtomicBool::new(false) })
    }

    /// Tries the servers in order. One that cannot be reached is passed over, but one that refuses
    /// us, or that we refuse, ends the search.
    pub async fn connect(&self) -> sqlx::Result<PgConnection> {
        let wanted = self.given.get("target_session_attrs").unwrap_or("any");
        let mut failure = None;
        let mut second_best = None;
        for server in &self.servers {
            match self.reach(server).await {
                Ok(connection) if wanted == "any" && self.servers.len() == 1 => {
                    return Ok(connection);
                }
                Ok(mut connection) => match self.is_wanted(&mut connection, wanted).await {
                    Ok(true) => return Ok(connection),
                    Ok(false) => second_best = second_best.or(Some(connection)),
                    Err(error) => failure = Some(error),
                },
                Err(error) if is_out_of_reach(&error) || second_best.is_some() => {
                    failure = Some(error)
                }
                Err(error) => return Err(error),
            }
        }
        // A standby lags, so once there has been a primary it could undo a revocation.
        let will_do = wanted == "prefer-standby"
            || wanted == "any" && !self.has_met_a_primary.load(Ordering::Relaxed);
        let unfit = || io::Error::other("no server is as target_session_attrs asks").into();
        second_best.filter(|_| will_do).ok_or_else(|| failure.unwrap_or_else(unfit))
    }

    pub fn cautions(&self) -> Vec<String> {
        let is_missing = |name: &&str| {
            let file =
                self.given.get(name).filter(|it| *it != "system" && !certificates::is_pem(it));
            file.is_some_and(|file| !Path::new(file).exists())
        };
        let missing = ["sslrootcert", "sslcrl", "sslcert"].into_iter().filter(is_missing);
        let missing = missing.map(|name| wrong(name, "names no file, so it has no effect").message);
        let open = server::password_file(&self.given).filter(|it| files::is_open_to_others(it));
        let open = open.map(|file| format!("{file} is open to other users, so it is not read."));
        missing.chain(open).collect()
    }

    /// A pooler in transaction mode gives the session that one client has just used to the next.
    pub async fn shares_sessions(&self) -> sqlx::Result<bool> {
        let mut connections = [self.connect().await?, self.connect().await?];
        let mut sessions = Vec::new();
        for connection in &mut connections {
            let row = connection.fetch_one("SELECT pg_backend_pid()").await?;
            sessions.push(row.try_get::<i32, _>(0)?);
        }
        Ok(sessions.first() == sessions.last())
    }

    /// Where any server will do, one that takes writes is still preferred.
    async fn is_wanted(&self, connection: &mut PgConnection, wanted: &str) -> sqlx::Result<bool> {
        let query = "SELECT pg_is_in_recovery(), current_setting('transaction_read_only') = 'on'";
        let row = self.in_time(connection.fetch_one(query)).await?;
        let (is_standby, is_read_only): (bool, bool) = (row.try_get(0)?, row.try_get(1)?);
        self.has_met_a_primary.fetch_or(!is_read_only, Ordering::Relaxed);
        Ok(match wanted {
            "read-only" => is_read_only,
            "primary" => !is_standby,
            "standby" | "prefer-standby" => is_standby,
            _ => !is_read_only,
        })
    }
}
