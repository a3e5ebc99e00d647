//! The relay between clients and vaults, and its dealings with Koji. It holds no key and reads only
//! the outer stream; the vault notices whatever it changes there.

mod arrivals;
mod batch;
mod koji;
mod relay;
mod reply;
mod request;
mod upload;
mod vaults;

use std::{net::SocketAddr, path::Path, sync::Arc, time::Duration};

use tokio::{
    net::{TcpListener, TcpStream},
    time::timeout,
};

use crate::{
    protocol::{
        budget::{Budget, Holder, Lease, Size},
        wire::{
            Error, Gate, Op, Refusal, Space, Version,
            codec::{RequestHeader, chunk::Stream},
            frame,
            link::Link,
            responder::unauthenticated,
            tls::Acceptor,
        },
    },
    trust::{Certificate, tls::ServerIdentity},
};
use arrivals::{Arrival, accept_all};
pub use koji::Hubs;
pub use vaults::{Vaults, Waiting};

/// For the handshake and the request's header together, and again for a refusal to be read.
const OPENING_TIME: Duration = Duration::from_secs(30);
/// With the reserve, this is as many links as one vault keeps.
const REQUESTS: Size = Size::each(256, 768);
/// For web tiers' sessions, which carry freezes and revocations.
const SESSIONS: Size = Size::each(128, 256);

pub struct Bridge {
    acceptor: Acceptor,
    gate: Arc<dyn Gate>,
    vaults: Vaults,
    hubs: Hubs,
    space: Space,
    requests: Budget,
}

/// A client whose certificate is accepted.
struct Visitor {
    name: String,
    address: SocketAddr,
}

impl Bridge {
    /// Only packages on their way from or to Koji are kept in `spool_dir`.
    pub fn new(
        identity: Arc<ServerIdentity>,
        gate: Arc<dyn Gate>,
        vaults: Vaults,
        hubs: Hubs,
        spool_dir: Arc<Path>,
    ) -> Result<Self, Error> {
        let acceptor = Acceptor::new(identity, None)?;
        let requests = Budget::new("open requests", REQUESTS).with_reserve(SESSIONS);
        Ok(Self { acceptor, gate, vaults, hubs, space: spool_dir.into(), requests })
    }

    /// Serves clients until it is dropped.
    pub async fn serve(self, listener: TcpListener) {
        let bridge = Arc::new(self);
        accept_all(listener, move |arrival| bridge.clone().visit(arrival)).await;
    }

    async fn visit(self: Arc<Self>, Arrival { socket, address, unproved }: Arrival) {
        let opening = timeout(OPENING_TIME, self.open(socket)).await;
        let (mut link, chain, header) = match opening {
            Ok(Ok(opened)) => opened,
            Ok(Err(error)) => return tracing::info!(%address, %error, "no request came"),
            Err(_) => return tracing::info!(%address, "no request came in time"),
        };
        let header = match header {
            Ok(header) => header,
            Err(refusal) => return turn_away(link, address, Version::Zero, &refusal).await,
        };
        let admitted = self.gate.admit(&chain).await;
        let (_seat, name) = match admitted.and_then(|name| Ok((self.seat(&name, &header)?, name))) {
            Ok(seated) => seated,
            Err(refusal) => return turn_away(link, address, header.version, &refusal).await,
        };
        unproved.has_proved_itself();
        let visitor = Visitor { name, address };
        let carried = request::carry(&self, &visitor, header, &mut link);
        if let Err(error) = Holder::named(&visitor.name).scope(carried).await {
            tracing::warn!(%address, client = visitor.name, %error, "request failed");
        }
        link.close().await;
    }

    fn seat(&self, client: &str, header: &RequestHeader) -> Result<Lease, Refusal> {
        let is_session = header.check().is_ok_and(|(op, _)| op == Op::Session);
        Ok(self.requests.take(&Holder::named(client).urgent(is_session), 1)?)
    }

    async fn open(
        &self,
        socket: TcpStream,
    ) -> Result<(Link, Vec<Certificate>, Result<RequestHeader, Refusal>), Error> {
        let (session, chain) = self.acceptor.accept(socket).await?;
        let mut link = Link::new(session);
        match frame::request_header(&mut link).await {
            Ok(header) => Ok((link, chain, Ok(header))),
            Err(Error::Refused(refusal)) => Ok((link, chain, Err(refusal))),
            Err(error) => Err(error),
        }
    }
}

async fn turn_away(mut link: Link, address: SocketAddr, version: Version, refusal: &Refusal) {
    tracing::warn!(%address, cause = refusal.message, "client turned away");
    let telling = async {
        if let Ok(reply) = unauthenticated(version, refusal)
            && link.sender.send(Stream::Outer, &reply).await.is_ok()
        {
            link.close().await;
        }
    };
    // A stranger that keeps talking is cut off.
    let _ = timeout(OPENING_TIME, telling).await;
}
