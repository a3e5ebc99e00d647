//! Accepts connections. Each counts against its address until it has proved who it is.

use std::{
    collections::HashSet,
    net::SocketAddr,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use tokio::net::{TcpListener, TcpStream};

use crate::protocol::{
    budget::{Budget, Holder, Lease, Size},
    wire::tls,
};

const UNPROVED: Size = Size::each(256, 1024);
/// For addresses that a peer has proved itself from, so that strangers cannot lock those out.
const FROM_KNOWN_ADDRESSES: Size = Size::each(32, 256);
const MOST_KNOWN: usize = 4096;

type Known = Arc<Mutex<HashSet<String>>>;

pub struct Arrival {
    pub socket: TcpStream,
    pub address: SocketAddr,
    pub unproved: Unproved,
}

/// A connection's place among those that have proved nothing yet.
pub struct Unproved {
    _place: Lease,
    address: String,
    known: Known,
}

impl Unproved {
    pub fn has_proved_itself(self) {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if known.len() < MOST_KNOWN {
            known.insert(self.address);
        }
    }
}

/// Gives each connection its own task. Dropping this future ends them all.
pub async fn accept_all<F>(listener: TcpListener, serve: impl Fn(Arrival) -> F)
where
    F: Future<Output = ()> + Send + 'static,
{
    let places = Budget::new("connections", UNPROVED).with_reserve(FROM_KNOWN_ADDRESSES);
    let (mut tasks, known) = (tokio::task::JoinSet::new(), Known::default());
    let admit = |holder: Holder| {
        let address = holder.to_string();
        let is_known = known.lock().unwrap_or_else(PoisonError::into_inner).contains(&address);
        let place = places.take(&holder.urgent(is_known), 1).ok()?;
        Some(Unproved { _place: place, address, known: known.clone() })
    };
    loop {
        while tasks.try_join_next().is_some() {}
        match listener.accept().await {
            Ok((socket, address)) if tls::tune(&socket).is_ok() => {
                if let Some(unproved) = admit(Holder::at(address.ip())) {
                    tasks.spawn(serve(Arrival { socket, address, unproved }));
                }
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
