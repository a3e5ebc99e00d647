//! Reaching one server: by its socket or at each of its addresses, with TLS or without.

use std::{io, net::SocketAddr};

use sqlx::{ConnectOptions, PgConnection, postgres::PgConnectOptions};
use tokio::{net::lookup_host, time::timeout};

use super::{
    Cluster, relay,
    server::Server,
    tls::{self, Mode},
};
use crate::vault::db::fault;

const STARTING_OR_STOPPING: &str = "57P03";

impl Cluster {
    pub(super) async fn reach(&self, server: &Server) -> sqlx::Result<PgConnection> {
        let options =
            server.sign_in(&self.given).map_err(|error| io::Error::other(error.message))?;
        if let Some(dir) = server.socket() {
            return self.in_time(sign_in(options.socket(dir))).await;
        }
        let found = async { Ok(lookup_host((server.host.as_str(), server.port)).await?.collect()) };
        let addresses: Vec<_> = match server.address {
            Some(address) => vec![SocketAddr::new(address, server.port)],
            None => self.in_time(found).await?,
        };
        let mut failure = io::Error::other("the host has no address").into();
        for address in addresses {
            match self.in_time(self.negotiate(server, address, &options)).await {
                Err(error) if is_out_of_reach(&error) => failure = error,
                result => return result,
            }
        }
        Err(failure)
    }

    /// `allow` and `prefer` try the other way if the first is refused.
    async fn negotiate(
        &self,
        server: &Server,
        address: SocketAddr,
        options: &PgConnectOptions,
    ) -> sqlx::Result<PgConnection> {
        let mode = Mode::of(&self.given, server);
        let plain = || sign_in(options.clone().host("localhost").hostaddr(address.ip()));
        let open = || tls::open(&self.given, server, address, mode);
        let secure = |stream| relay::sign_in(stream, options.clone());
        match mode {
            Mode::Disable => plain().await,
            Mode::Allow => match plain().await {
                Err(first @ sqlx::Error::Database(_)) if !is_out_of_reach(&first) => {
                    match open().await {
                        Ok(Some(stream)) => secure(stream).await.map_err(|it| both(it, first)),
                        Ok(None) => Err(first),
                        Err(second) => Err(both(second, first)),
                    }
                }
                result => result,
            },
            Mode::Prefer => {
                let first = match open().await {
                    Ok(None) => return plain().await,
                    Ok(Some(stream)) => match secure(stream).await {
                        Err(refusal @ sqlx::Error::Database(_)) => refusal,
                        result => return result,
                    },
                    Err(error) => error,
                };
                match is_out_of_reach(&first) {
                    true => Err(first),
                    false => plain().await.map_err(|second| both(first, second)),
                }
            }
            _ => {
                let none = || tls::failed("the server offers no TLS; sslmode=disable goes without");
                secure(open().await?.ok_or_else(none)?).await
            }
        }
    }

    pub(super) async fn in_time<T>(
        &self,
        work: impl Future<Output = sqlx::Result<T>>,
    ) -> sqlx::Result<T> {
        timeout(self.patience, work).await.map_err(|_| fault::timed_out())?
    }
}

pub async fn sign_in(options: PgConnectOptions) -> sqlx::Result<PgConnection> {
    options.connect().await.map_err(|error| match error {
        // sqlx would quote the character.
        sqlx::Error::Configuration(_) => {
            io::Error::other("the user or the password has a character that SCRAM forbids").into()
        }
        error => error,
    })
}

pub fn is_out_of_reach(error: &sqlx::Error) -> bool {
    let code = error.as_database_error().and_then(|error| error.code());
    matches!(error, sqlx::Error::Io(_)) || code.as_deref() == Some(STARTING_OR_STOPPING)
}

fn both(secure: sqlx::Error, plain: sqlx::Error) -> sqlx::Error {
    match secure.to_string() == plain.to_string() {
        true => plain,
        false => tls::failed(format!("with TLS, {secure}; without, {plain}")),
    }
}
