//! TLS for the outer connection and the inner session, and the TCP beneath. Sessions are never
//! resumed: each handshake is fresh, which is what makes a recorded request useless.

use std::{io, net::SocketAddr, sync::Arc, time::Duration};

use rustix::net::sockopt;
use rustls::{client::Resumption, pki_types::ServerName, server::NoServerSessionStorage};
use tokio::{net::TcpStream, time::timeout};
use tokio_rustls::{TlsAcceptor, TlsConnector, server};

use super::{
    CaFile, Error,
    link::{Link, Transport},
};
use crate::trust::{
    Certificate, Identity,
    tls::{self, ClientAuth, Names, ServerIdentity},
};

/// Agreed between our vault and our bridge, which then know that the other has roll calls and notes.
pub const OWN_VAULT: &[u8] = b"chancery-vault/1";
/// The bridge asks a waiting vault whether it is there with one byte. This answer is always right.
pub const ROLL_CALL: u8 = b'?';

/// A vault echoes whichever byte calls the roll, so the bridge picks one that stands for the client.
/// That tells the vault whose share a payload takes, long before the client can prove its name.
pub(crate) fn roll_call_for(client: &str) -> u8 {
    let [first, ..] = openssl::sha::sha256(client.as_bytes());
    first
}

const DIAL_TIME: Duration = Duration::from_secs(10);

/// The side that is dialled: the bridge outside, the vault inside.
#[derive(Clone)]
pub struct Acceptor(TlsAcceptor);

impl Acceptor {
    pub fn new(identity: Arc<ServerIdentity>, alpn: Option<&[u8]>) -> Result<Self, Error> {
        let mut config = tls::server_config(identity, ClientAuth::Required)?;
        config.session_storage = Arc::new(NoServerSessionStorage {});
        config.send_tls13_tickets = 0;
        config.alpn_protocols = alpn.into_iter().map(Vec::from).collect();
        Ok(Self(Arc::new(config).into()))
    }

    /// The session, and the peer's chain, which a gate has yet to judge.
    pub async fn accept<T: Transport>(
        &self,
        transport: T,
    ) -> Result<(server::TlsStream<T>, Vec<Certificate>), Error> {
        let session = self.0.accept(transport).await?;
        let chain = tls::peer_chain(session.get_ref().1.peer_certificates())?;
        Ok((session, chain))
    }
}

/// The side that dials: whom it trusts, who it is, and where its bridge is.
#[derive(Clone)]
pub struct Dialer {
    address: String,
    host: ServerName<'static>,
    cas: Arc<CaFile>,
    identity: Arc<ServerIdentity>,
}

impl Dialer {
    /// `address` is `HOST:PORT`, and the bridge's certificate must name that host.
    pub fn new(address: &str, cas: Arc<CaFile>, identity: Identity) -> Result<Self, Error> {
        Self::renewable(address, cas, ServerIdentity::new(&identity)?)
    }

    /// As [`Dialer::new`], with an identity that may be replaced meanwhile.
    pub fn renewable(
        address: &str,
        cas: Arc<CaFile>,
        identity: Arc<ServerIdentity>,
    ) -> Result<Self, Error> {
        let host = address.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok());
        let (host, _) = host.ok_or_else(|| {
            Error::Local(format!("write the bridge's address as HOST:PORT, not as {address:?}"))
        })?;
        let host = server_name(host.trim_start_matches('[').trim_end_matches(']'))?;
        Ok(Self { address: address.to_owned(), host, cas, identity })
    }

    pub fn address(&self) -> &str {
        &self.address
    }

    /// Tries every address that the bridge's name has. Also tells whether `alpn` was agreed.
    pub async fn dial(&self, alpn: Option<&[u8]>) -> Result<(Link, bool), Error> {
        let found = tokio::net::lookup_host(&self.address).await;
        let addresses: Vec<_> = found.map_err(|e| self.unreachable(e.to_string()))?.collect();
        self.dial_any(&addresses, alpn).await
    }

    /// As [`Dialer::dial`], with the addresses given.
    pub async fn dial_any(
        &self,
        addresses: &[SocketAddr],
        alpn: Option<&[u8]>,
    ) -> Result<(Link, bool), Error> {
        let connector = self.connector(alpn)?;
        let mut causes = Vec::new();
        for address in addresses {
            let attempt = async {
                let socket = TcpStream::connect(address).await?;
                tune(&socket)?;
                connector.connect(self.host.clone(), socket).await
            };
            match timeout(DIAL_TIME, attempt).await.unwrap_or_else(|late| Err(late.into())) {
                Ok(session) => {
                    let agreed = session.get_ref().1.alpn_protocol().is_some();
                    return Ok((Link::new(session), agreed));
                }
                Err(error) => causes.push(format!("{error} ({})", address.ip())),
            }
        }
        Err(self.unreachable(causes.join("; ")))
    }

    /// Made for each handshake, so that a changed CA file counts at once.
    pub(super) fn connector(&self, alpn: Option<&[u8]>) -> Result<TlsConnector, Error> {
        let mut config = tls::client_config(
            self.cas.verifier(),
            Names::CommonNameToo,
            Some(&self.identity.current()),
        )?;
        config.resumption = Resumption::disabled();
        config.alpn_protocols = alpn.into_iter().map(Vec::from).collect();
        Ok(Arc::new(config).into())
    }

    fn unreachable(&self, cause: String) -> Error {
        Error::Unreachable { address: self.address.clone(), cause }
    }
}

pub fn server_name(name: &str) -> Result<ServerName<'static>, Error> {
    ServerName::try_from(name.to_owned())
        .map_err(|_| Error::Local(format!("{name:?} is neither a host name nor an address")))
}

/// Small messages leave at once. Probes keep a waiting connection alive in firewalls, and one whose
/// peer has died ends within two minutes, with or without bytes under way.
pub fn tune(socket: &TcpStream) -> io::Result<()> {
    socket.set_nodelay(true)?;
    #[cfg(target_os = "linux")]
    sockopt::set_tcp_user_timeout(socket, super::link::PATIENCE.as_millis() as u32)?;
    sockopt::set_socket_keepalive(socket, true)?;
    sockopt::set_tcp_keepidle(socket, Duration::from_secs(30))?;
    sockopt::set_tcp_keepintvl(socket, Duration::from_secs(10))?;
    Ok(sockopt::set_tcp_keepcnt(socket, 3)?)
}
