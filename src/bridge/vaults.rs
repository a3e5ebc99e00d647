//! Where a request finds its vault: among connections that vaults have dialled, or in this process.

use std::{
    net::SocketAddr,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tokio::{
    io::AsyncReadExt,
    net::TcpListener,
    sync::Notify,
    time::{Instant, timeout},
};

use super::{Arrival, OPENING_TIME, accept_all};
use crate::{
    protocol::budget::Holder,
    protocol::wire::{
        CaFile, Error, Refusal,
        codec::chunk::Stream,
        link::Link,
        status,
        tls::{Acceptor, OWN_VAULT, ROLL_CALL, roll_call_for},
    },
    trust::{Certificate, Purpose, tls::ServerIdentity},
};

/// How long a request waits when no vault is there at all, and when the vaults are only busy.
const WAIT_FOR_ABSENT: Duration = Duration::from_secs(8);
const WAIT_FOR_BUSY: Duration = Duration::from_secs(300);
const ROLL_CALL_TIME: Duration = Duration::from_secs(3);
const MOST_WAITING: usize = 256;

pub enum Vaults {
    Dialled(Arc<Waiting>),
    /// Starts serving a link for the client at this address, and returns the other end.
    InProcess(Box<dyn Fn(SocketAddr) -> Link + Send + Sync>),
}

/// A vault connection in use.
pub struct Taken {
    pub link: Link,
    /// Whether it understands the bridge's notes, as a Sigul server does not.
    pub is_own: bool,
    _busy: Arc<()>,
}

/// The connections that vaults keep ready, newest last.
pub struct Waiting {
    acceptor: Acceptor,
    cas: Arc<CaFile>,
    purpose: Purpose,
    ready: Mutex<Vec<Ready>>,
    arrival: Notify,
    busy: Arc<()>,
}

struct Ready {
    link: Link,
    chain: Vec<Certificate>,
    is_own: bool,
    address: SocketAddr,
    since: Instant,
}

impl Vaults {
    pub async fn take(&self, client: SocketAddr) -> Result<Taken, Refusal> {
        match self {
            Self::Dialled(waiting) => waiting.take().await,
            Self::InProcess(open) => {
                Ok(Taken { link: open(client), is_own: true, _busy: Arc::default() })
            }
        }
    }
}

impl Waiting {
    /// Only a certificate for `vault_name` may dial in as a vault.
    pub fn new(
        identity: Arc<ServerIdentity>,
        cas: Arc<CaFile>,
        vault_name: &str,
    ) -> Result<Arc<Self>, Error> {
        Ok(Arc::new(Self {
            acceptor: Acceptor::new(identity, Some(OWN_VAULT))?,
            cas,
            purpose: Purpose::ProtocolServer(vault_name.to_owned()),
            ready: Mutex::default(),
            arrival: Notify::new(),
            busy: Arc::default(),
        }))
    }

    /// Accepts vaults until it is dropped.
    pub async fn serve(self: Arc<Self>, listener: TcpListener) {
        accept_all(listener, |arrival| {
            let (waiting, address) = (self.clone(), arrival.address);
            async move {
                if let Ok(Err(error)) = timeout(OPENING_TIME, waiting.admit(arrival)).await {
                    tracing::warn!(%address, %error, "vault turned away");
                }
            }
        })
        .await;
    }

    async fn admit(&self, arrival: Arrival) -> Result<(), Error> {
        let Arrival { socket, address, unproved } = arrival;
        let (session, chain) = self.acceptor.accept(socket).await?;
        self.cas.check(&chain, &self.purpose)?;
        unproved.has_proved_itself();
        let is_own = session.get_ref().1.alpn_protocol().is_some();
        let mut link = Link::new(session);
        link.receiver.wait_at_most(None);
        let mut ready = self.ready();
        ready.retain_mut(|other| other.link.receiver.is_quiet());
        if ready.len() >= MOST_WAITING {
            ready.remove(0);
        }
        ready.push(Ready { link, chain, is_own, address, since: Instant::now() });
        self.arrival.notify_one();
        Ok(())
    }

    async fn take(&self) -> Result<Taken, Refusal> {
        let start = Instant::now();
        let mut last_seen = start;
        while last_seen.elapsed() < WAIT_FOR_ABSENT && start.elapsed() < WAIT_FOR_BUSY {
            let newest = self.ready().pop();
            match newest {
                Some(mut ready) => {
                    if self.is_there(&mut ready).await {
                        let Ready { link, is_own, .. } = ready;
                        return Ok(Taken { link, is_own, _busy: self.busy.clone() });
                    }
                }
                None => drop(timeout(Duration::from_secs(1), self.arrival.notified()).await),
            }
            if Arc::strong_count(&self.busy) > 1 {
                last_seen = Instant::now();
            }
        }
        let message = "no vault is connected; start it, and check that it can reach the bridge";
        Err(Refusal::new(status::UNKNOWN_ERROR, message))
    }

    async fn is_there(&self, ready: &mut Ready) -> bool {
        if !ready.link.receiver.is_quiet() || self.cas.check(&ready.chain, &self.purpose).is_err() {
            return false;
        }
        if !ready.is_own {
            return true;
        }
        let call = roll_call_for(Holder::current().user());
        let roll_call = async {
            ready.link.sender.send(Stream::Outer, &[call]).await?;
            ready.link.read_u8().await
        };
        let answer = timeout(ROLL_CALL_TIME, roll_call).await;
        if answer.is_err() {
            // Whatever silenced this one has silenced that host's older ones. A live vault redials.
            tracing::warn!(address = %ready.address, "dropping a silent vault's connections");
            let (host, since) = (ready.address.ip(), ready.since);
            self.ready().retain(|other| other.address.ip() != host || other.since > since);
        }
        matches!(answer, Ok(Ok(echo)) if echo == call || echo == ROLL_CALL)
    }

    fn ready(&self) -> MutexGuard<'_, Vec<Ready>> {
        self.ready.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
