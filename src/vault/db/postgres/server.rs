//! The servers that a URL lists, and what sqlx is told in order to sign in to one.

use std::{env, net::IpAddr, path::Path};

use sqlx::{
    ConnectOptions,
    postgres::{PgConnectOptions, PgSslMode},
};

use super::{
    files::{self, SOCKET_DIRS},
    parameters::{Parameters, wrong},
};
use crate::protocol::{Error, Result};

const PORT: u16 = 5432;

pub struct Server {
    /// A name, an address or a socket's directory. It is empty if only `hostaddr` is given.
    pub host: String,
    /// Where to connect, in place of looking the host up.
    pub address: Option<IpAddr>,
    pub port: u16,
}

impl Server {
    pub fn all(given: &Parameters) -> Result<Vec<Self>> {
        let [hosts, addresses, ports] = ["host", "hostaddr", "port"].map(|name| given.list(name));
        let count = hosts.len().max(addresses.len()).max(1);
        if [&hosts, &addresses].iter().any(|list| ![0, count].contains(&list.len())) {
            return Err(wrong("hostaddr", "must have one address for each host"));
        }
        if ![0, 1, count].contains(&ports.len()) {
            return Err(wrong("port", "must have one port, or one for each host"));
        }
        let server = |index| {
            let [host, address, port] =
                [hosts.get(index), addresses.get(index), ports.get(index).or(ports.first())]
                    .map(|part| part.copied().filter(|part| !part.is_empty()));
            let port =
                port.map_or(Some(PORT), |port| port.trim().parse().ok().filter(|it| *it > 0));
            let fault = "must be from 1 to 65535. Percent-encode any odd character in a password";
            let port = port.ok_or_else(|| wrong("port", fault))?;
            let address = address.map(str::parse).transpose();
            let address = address.map_err(|_| wrong("hostaddr", "must be an IP address"))?;
            let host =
                host.unwrap_or_else(|| if address.is_some() { "" } else { default_host(port) });
            Ok(Self { host: host.to_owned(), address, port })
        };
        (0..count).map(server).collect()
    }

    /// The directory of its Unix socket, if it is reached by one. `@` marks an abstract name.
    pub fn socket(&self) -> Option<String> {
        let is_socket = self.address.is_none() && self.host.starts_with(['/', '@']);
        let abstract_name = self.host.strip_prefix('@').map(|name| format!("\0{name}"));
        is_socket.then(|| abstract_name.unwrap_or_else(|| self.host.clone()))
    }

    pub fn is_loopback(&self) -> bool {
        let address = self.address.or_else(|| self.host.parse().ok());
        address.map_or(self.host == "localhost", |address| address.is_loopback())
    }

    pub fn name(&self) -> String {
        let address = self.address.filter(|_| self.host.is_empty());
        address.map_or_else(|| self.host.clone(), |address| address.to_string())
    }

    /// All but where to connect. sqlx does no TLS, and is given no parameter that it might log.
    pub fn sign_in(&self, given: &Parameters) -> Result<PgConnectOptions> {
        // Only a URL can give it `options` whole. A password keeps it from reading `.pgpass`.
        let mut url = ::url::Url::parse("postgres:///?password=").map_err(Error::internal)?;
        // It reads the variable by itself.
        let own = given.get("options").filter(|it| env::var("PGOPTIONS").as_deref() != Ok(it));
        url.query_pairs_mut().extend_pairs(own.map(|options| ("options", options)));
        let mut options = PgConnectOptions::from_url(&url)?;
        if !given.settings.is_empty() {
            options = options.options(given.settings.iter().cloned());
        }
        if let Some(capacity) = given.number("statement-cache-capacity")? {
            options = options.statement_cache_capacity(capacity.try_into().unwrap_or(0));
        }
        let user = given.get("user").unwrap_or(options.get_username()).to_owned();
        let database = given.get("dbname").unwrap_or(&user);
        let application = given.get("application_name").or(given.get("fallback_application_name"));
        let stored = || {
            let (file, port) = (password_file(given)?, self.port.to_string());
            let find = |host: &str| files::password(&file, [host, &port, database, &user]);
            find(&self.name())
                .or_else(|| SOCKET_DIRS.contains(&&*self.host).then(|| find("localhost"))?)
        };
        let password = given.get("password").map(|it| it.to_owned().into()).or_else(stored);
        Ok(options
            .username(&user)
            .database(database)
            .password(&password.unwrap_or_default())
            .application_name(application.unwrap_or("chancery"))
            .port(self.port)
            .ssl_mode(PgSslMode::Disable)
            // PgBouncer refuses this setting, and no column holds a float.
            .extra_float_digits(None)
            .disable_statement_logging())
    }
}

pub fn password_file(given: &Parameters) -> Option<String> {
    given.get("passfile").map(str::to_owned).or_else(|| files::in_home(".pgpass"))
}

/// Anybody can put a socket in `/tmp`, so it counts only where PostgreSQL has no directory of its own.
fn default_host(port: u16) -> &'static str {
    let has_socket = |dir: &&str| Path::new(dir).join(format!(".s.PGSQL.{port}")).exists();
    let usual = SOCKET_DIRS.into_iter().find(|dir| Path::new(dir).is_dir());
    usual.filter(has_socket).unwrap_or("localhost")
}
