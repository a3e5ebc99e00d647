//! The relay between clients and vaults, and its dealings with Koji. It holds no key and reads only
//! the outer stream; the vault notices whatever it changes there.

mod batch;
mod koji;
mod relay;
mod reply;
mod request;
mod seats;
mod upload;
mod vaults;

use std::{net::SocketAddr, path::Path, sync::Arc, time::Duration};

use tokio::{
    net::{TcpListener, TcpStream},
    sync::Semaphore,
    time::timeout,
};

use crate::{
    protocol::wire::{
        Error, Gate, Refusal, Space, Version,
        codec::{RequestHeader, chunk::Stream},
        frame,
        link::Link,
        responder::unauthenticated,
        tls::{self, Acceptor},
    },
    trust::{Certificate, tls::ServerIdentity},
};
pub use koji::Hubs;
use seats::{Seat, Seats};
pub use vaults::{Vaults, Waiting};

/// For the handshake and the request's header together, and again for a refusal to be read.
const OPENING_TIME: Duration = Duration::from_secs(30);
const MOST_CONNECTIONS: usize = 2048;

pub struct Bridge {
    acceptor: Acceptor,
    gate: Arc<dyn Gate>,
    vaults: Vaults,
    hubs: Hubs,
    space: Space,
    seats: Seats,
}

/// A connection that has proved nothing yet, and counts against its address until it has.
struct Arrival {
    socket: TcpStream,
    address: SocketAddr,
    unproved: Seat,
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
        Ok(Self { acceptor, gate, vaults, hubs, space: spool_dir.into(), seats: Seats::default() })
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
        let (_seat, name) = match admitted.and_then(|name| Ok((self.seats.take(&name)?, name))) {
            Ok(seated) => seated,
            Err(refusal) => return turn_away(link, address, header.version, &refusal).await,
        };
        drop(unproved);
        let visitor = Visitor { name, address };
        if let Err(error) = request::carry(&self, &visitor, header, &mut link).await {
            tracing::warn!(%address, client = visitor.name, %error, "request failed");
        }
        link.close().await;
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

/// Gives each connection its own task. Dropping this future ends them all.
async fn accept_all<F>(listener: TcpListener, serve: impl Fn(Arrival) -> F)
where
    F: Future<Output = ()> + Send + 'static,
{
    let room = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    let (mut tasks, strangers) = (tokio::task::JoinSet::new(), Seats::default());
    while let Ok(place) = room.clone().acquire_owned().await {
        while tasks.try_join_next().is_some() {}
        match listener.accept().await {
            Ok((socket, address)) if tls::tune(&socket).is_ok() => {
                let Ok(unproved) = strangers.take(&address.ip().to_string()) else { continue };
                let serving = serve(Arrival { socket, address, unproved });
                tasks.spawn(async move {
                    serving.await;
                    drop(place);
                });
            }
            Ok(_) => {}
            Err(error) => {
                // Out of descriptors, most likely; some will come free.
                tracing::error!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_millis(200)).await;
            }
        }
    }
}
