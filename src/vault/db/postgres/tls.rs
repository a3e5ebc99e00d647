//! Opening TLS to PostgreSQL, as each `sslmode` asks.

use std::{fmt::Display, net::SocketAddr, sync::Arc};

use rustls::{SupportedProtocolVersion, pki_types::ServerName, version};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};
use tokio_rustls::{TlsConnector, client::TlsStream};

use super::{
    certificates,
    parameters::{Parameters, wrong},
    server::Server,
};
use crate::{
    protocol::Result,
    trust::{self, Certificate, tls::client_config_for_versions},
};

/// Its length, and the code 1234, 5679.
const SSL_REQUEST: [u8; 8] = [0, 0, 0, 8, 0x04, 0xD2, 0x16, 0x2F];
const VERSIONS: [&str; 4] = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];

pub type Stream = TlsStream<TcpStream>;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Mode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
    /// As `VerifyFull`, but with no `sslrootcert` the system's CAs count too.
    Unstated,
}

impl Mode {
    /// libpq's default takes any certificate, or none, so whoever is on the network path could pose
    /// as the database. Ours is that only on loopback.
    pub fn of(given: &Parameters, server: &Server) -> Self {
        let is_lax = server.is_loopback() && !given.url_names_a_ca;
        let mode =
            Self::stated(given).unwrap_or(if is_lax { Self::Prefer } else { Self::Unstated });
        if given.requires_tls && mode < Self::Require { Self::Require } else { mode }
    }

    fn stated(given: &Parameters) -> Option<Self> {
        Some(match given.get("sslmode") {
            None if given.get("sslrootcert") != Some("system") => return None,
            Some("disable") => Self::Disable,
            Some("allow") => Self::Allow,
            Some("prefer") => Self::Prefer,
            Some("require") => Self::Require,
            Some("verify-ca") => Self::VerifyCa,
            _ => Self::VerifyFull,
        })
    }
}

/// Refuses parameters that do not go together.
pub fn check(given: &Parameters) -> Result<()> {
    let mode = Mode::stated(given);
    if given.get("sslrootcert") == Some("system") && mode != Some(Mode::VerifyFull) {
        let fault = "must be verify-full with sslrootcert=system, since those CAs certify anyone";
        return Err(wrong("sslmode", fault));
    }
    if is_direct(given) && mode < Some(Mode::Require) && !given.requires_tls {
        return Err(wrong("sslmode", "must be require or stricter with sslnegotiation=direct"));
    }
    versions(given).map(drop)
}

/// `None` if the server offers no TLS. The files are read each time, so they can be renewed.
pub async fn open(
    given: &Parameters,
    server: &Server,
    address: SocketAddr,
    mode: Mode,
) -> sqlx::Result<Option<Stream>> {
    let mut socket = TcpStream::connect(address).await?;
    socket.set_nodelay(true)?;
    if !is_direct(given) {
        socket.write_all(&SSL_REQUEST).await?;
        // Exactly one byte, so that nothing that follows it in the clear is taken for TLS's.
        match socket.read_u8().await? {
            b'S' => {}
            b'N' => return Ok(None),
            _ => return Err(failed("the server did not answer the request for TLS")),
        }
    }
    if mode == Mode::VerifyFull && server.host.is_empty() {
        return Err(failed("sslmode=verify-full needs a host as well as hostaddr"));
    }
    let (cas, host) = (certificates::cas(given, mode)?, server.name());
    let name = ServerName::try_from(host.clone()).unwrap_or(address.ip().into());
    let judge = move |chain: &[Certificate], _: &str| {
        let host = (mode >= Mode::VerifyFull).then_some(host.as_str());
        let verdict = cas.iter().try_for_each(|cas| certificates::judge(cas, chain, host));
        verdict.map_err(trust::Error::new)
    };
    let (versions, own) = (versions(given).map_err(failed)?, certificates::own(given)?);
    let mut config = client_config_for_versions(&versions, judge, own.as_ref()).map_err(failed)?;
    config.enable_sni = given.get("sslsni").is_none_or(|it| it.starts_with('1'));
    config.alpn_protocols = vec![b"postgresql".to_vec()];
    let stream = TlsConnector::from(Arc::new(config)).connect(name, socket).await;
    let stream =
        stream.map_err(|error| match error.get_ref().and_then(|cause| cause.downcast_ref()) {
            Some(rustls::Error::Other(verdict)) => failed(&verdict.0),
            _ => failed(error),
        })?;
    if is_direct(given) && stream.get_ref().1.alpn_protocol().is_none() {
        return Err(failed("the server did not say that it speaks PostgreSQL's protocol"));
    }
    Ok(Some(stream))
}

pub fn failed(cause: impl Display) -> sqlx::Error {
    sqlx::Error::Tls(cause.to_string().into())
}

fn is_direct(given: &Parameters) -> bool {
    given.get("sslnegotiation") == Some("direct")
}

fn versions(given: &Parameters) -> Result<Vec<&'static SupportedProtocolVersion>> {
    let place = |name, default| {
        let wanted = given.get(name).unwrap_or(default);
        let place = VERSIONS.iter().position(|it| it.eq_ignore_ascii_case(wanted));
        place.ok_or_else(|| wrong(name, "must be TLSv1.2 or TLSv1.3"))
    };
    let allowed = place("ssl_min_protocol_version", "TLSv1.2")?
        ..=place("ssl_max_protocol_version", "TLSv1.3")?;
    let ours = [(3, &version::TLS13), (2, &version::TLS12)].into_iter();
    let ours =
        Vec::from_iter(ours.filter_map(|(place, it)| allowed.contains(&place).then_some(it)));
    let fault = "must be TLSv1.2 or later, and not below the minimum";
    if ours.is_empty() { Err(wrong("ssl_max_protocol_version", fault)) } else { Ok(ours) }
}
