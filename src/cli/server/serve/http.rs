//! The settings of the HTTP side: where to listen, TLS, proxies and limits. It binds the socket,
//! and hands the rest to `web`.

use std::{
    net::SocketAddr,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use axum::http::HeaderName;
use clap::builder::BoolishValueParser;
use ipnet::IpNet;
use tokio::net::TcpSocket;
use url::Url;

use crate::{
    cli::{
        Failure, Outcome,
        server::{address, renewal, values},
    },
    protocol::budget::Limits,
    trust::tls,
    web::{self, Listener},
};

#[derive(clap::Args)]
#[command(next_help_heading = "HTTP")]
pub struct Http {
    /// The address to listen on
    #[arg(long, env = "CHANCERY_LISTEN", default_value = "127.0.0.1:8080", value_name = "ADDR",
        value_parser = address::parse)]
    pub listen: SocketAddr,

    /// Serve HTTPS with this certificate and its chain
    #[arg(long, env = "CHANCERY_TLS_CERT", value_name = "FILE")]
    tls_cert: Option<PathBuf>,

    /// The certificate's private key, unless it is in the same file
    #[arg(long, env = "CHANCERY_TLS_KEY", value_name = "FILE")]
    tls_key: Option<PathBuf>,

    /// Allow plain HTTP off loopback, behind a proxy that does the TLS
    #[arg(long, env = "CHANCERY_ALLOW_PLAIN_HTTP", value_parser = BoolishValueParser::new())]
    allow_plain_http: bool,

    /// Where users reach the service, if not at the listening address
    #[arg(long, env = "CHANCERY_PUBLIC_URL", value_name = "URL", value_parser = values::public_url)]
    pub public_url: Option<Url>,

    /// A reverse proxy whose X-Forwarded-For is believed
    #[arg(long, env = "CHANCERY_TRUSTED_PROXY", value_name = "NETWORK", value_delimiter = ',',
        value_parser = values::network)]
    trusted_proxy: Vec<IpNet>,

    /// The header in which a trusted proxy passes on the client's certificate
    #[arg(long, env = "CHANCERY_CLIENT_CERT_HEADER", value_name = "NAME")]
    client_cert_header: Option<HeaderName>,

    /// Do not ask TLS clients for a certificate, so that no browser offers a choice of them
    #[arg(long, env = "CHANCERY_NO_CLIENT_CERTS", value_parser = BoolishValueParser::new())]
    no_client_certs: bool,

    /// A network that may read /metrics, besides loopback
    #[arg(long, env = "CHANCERY_METRICS_FROM", value_name = "NETWORK", value_delimiter = ',',
        value_parser = values::network)]
    metrics_from: Vec<IpNet>,

    /// The largest upload
    #[arg(long, env = "CHANCERY_MAX_UPLOAD", default_value = "16GiB", value_name = "SIZE",
        value_parser = values::size)]
    max_upload: u64,

    /// How long a client may go without sending or taking a byte
    #[arg(long, env = "CHANCERY_IDLE_TIMEOUT", default_value = "30", value_name = "SECONDS",
        value_parser = clap::value_parser!(u64).range(1..=3600))]
    idle_timeout: u64,

    /// How many connections may be open. A few more are let in to freeze keys and revoke access
    #[arg(long, env = "CHANCERY_MAX_CONNECTIONS", value_name = "NUMBER",
        default_value_t = Limits::DEFAULT.max_connections,
        value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    max_connections: u32,

    /// How many of them one address may have. Raise it for many builders behind one NAT [default:
    /// a quarter]
    #[arg(long, env = "CHANCERY_CONNECTIONS_PER_ADDRESS", value_name = "NUMBER",
        value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    connections_per_address: Option<u32>,
}

impl Http {
    pub(super) fn with_connections(&self, limits: Limits) -> Limits {
        let Self { max_connections, connections_per_address, .. } = *self;
        Limits { max_connections, connections_per_address, ..limits }
    }

    pub async fn bind(&self, identity: Option<Arc<tls::ServerIdentity>>) -> Outcome<Listener> {
        let tls = identity.map(|identity| self.tls_config(identity)).transpose()?;
        if tls.is_none() && !self.listen.ip().is_loopback() && !self.allow_plain_http {
            return Err(Failure::Usage(format!(
                "Plain HTTP on {} would show passwords and tokens to the network. Give --tls-cert \
                 and --tls-key, or --allow-plain-http if a proxy in front does the TLS.",
                self.listen,
            )));
        }
        let listen = || {
            let socket =
                if self.listen.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
            socket.set_reuseaddr(true)?;
            socket.bind(self.listen)?;
            socket.listen(4096)
        };
        let socket = listen().map_err(|cause| {
            let fix = "Choose another address with --listen";
            Failure::Failed(format!("Cannot listen on {}: {cause}. {fix}.", self.listen))
        })?;
        Ok(Listener { socket, tls })
    }

    pub fn identity(&self) -> Outcome<Option<Arc<tls::ServerIdentity>>> {
        let cert = match (&self.tls_cert, &self.tls_key) {
            (Some(cert), _) => cert,
            (None, Some(_)) => {
                return Err(Failure::Usage("--tls-key needs --tls-cert.".to_owned()));
            }
            (None, None) => return Ok(None),
        };
        Ok(Some(renewal::watched(cert, self.tls_key.as_deref())?))
    }

    fn tls_config(&self, identity: Arc<tls::ServerIdentity>) -> Outcome<Arc<rustls::ServerConfig>> {
        let clients =
            if self.no_client_certs { tls::ClientAuth::None } else { tls::ClientAuth::Optional };
        let mut config = tls::server_config(identity, clients)?;
        config.alpn_protocols = vec![b"http/1.1".to_vec()];
        Ok(Arc::new(config))
    }

    /// Does all that a start does with these settings, on a port that nobody uses.
    pub async fn rehearse(mut self, spool_dir: Arc<Path>) -> Outcome<web::Settings> {
        self.listen.set_port(0);
        let identity = self.identity()?;
        self.settings(&self.bind(identity.clone()).await?, identity, spool_dir)
    }

    pub fn settings(
        &self,
        listener: &Listener,
        identity: Option<Arc<tls::ServerIdentity>>,
        spool_dir: Arc<Path>,
    ) -> Outcome<web::Settings> {
        let public_url = match &self.public_url {
            Some(url) => url.clone(),
            None => local_url(listener)?.parse()?,
        };
        if self.client_cert_header.is_some() && self.trusted_proxy.is_empty() {
            let fix = "--client-cert-header needs --trusted-proxy: the address that may send it.";
            return Err(Failure::Usage(fix.to_owned()));
        }
        Ok(web::Settings {
            public_url,
            trusted_proxies: self.trusted_proxy.clone(),
            certificate_header: self.client_cert_header.clone(),
            metrics_from: self.metrics_from.clone(),
            identity,
            spool_dir,
            max_upload: self.max_upload,
            idle_timeout: Duration::from_secs(self.idle_timeout),
        })
    }
}

/// Where this machine reaches the listener.
pub fn local_url(listener: &Listener) -> Outcome<String> {
    let address = address::from_this_machine(listener.socket.local_addr()?);
    Ok(format!("{}://{address}", if listener.tls.is_some() { "https" } else { "http" }))
}
