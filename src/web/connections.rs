//! The budget of connections. Nobody can tell what a connection is for until it has sent a request,
//! so one that is over a limit gets a spare place, where only an urgent request is served.

use std::{
    collections::HashMap,
    net::{IpAddr, SocketAddr},
    sync::{
        Arc, Mutex, PoisonError, Weak,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use ipnet::IpNet;
use rustix::process::{Resource, getrlimit};
use tokio_util::sync::CancellationToken;

use super::listener::Peer;
use crate::protocol::{
    Error, Result,
    budget::{Budget, Holder, Lease, Limits, Size},
};

const SPARE_PLACES: usize = 256;

pub struct Connections {
    places: Budget,
    /// A trusted proxy's connections are not its callers', so their requests are counted instead.
    forwarded: Budget,
    /// Oldest first.
    spares: Mutex<Vec<Weak<Spare>>>,
}

pub enum Place {
    Own(Lease),
    Spare(Arc<Spare>),
}

/// A place for one request. A newer connection can take it away.
pub struct Spare {
    address: Holder,
    /// Why the connection has no place of its own.
    refusal: Error,
    is_urgent: AtomicBool,
    lost: CancellationToken,
}

impl Connections {
    pub fn new() -> Self {
        let Limits { max_connections, connections_per_address, .. } = Limits::in_force();
        // The other half of the descriptors is for spare places, spools and the database.
        let files = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
        let total = max_connections.min((files / 2).try_into().unwrap_or(u32::MAX));
        if total < max_connections {
            tracing::warn!(total, "the limit on open files allows fewer connections than are set");
        }
        let size = Size::each(connections_per_address.unwrap_or(total.div_ceil(4)), total);
        Self {
            places: Budget::new("connections", size),
            forwarded: Budget::new("connections", size),
            spares: Mutex::default(),
        }
    }

    pub fn admit(&self, peer: SocketAddr, proxies: &[IpNet]) -> Place {
        let address = Holder::at(peer.ip());
        let is_proxy = proxies.iter().any(|proxy| proxy.contains(&peer.ip().to_canonical()));
        // With its port, each of a proxy's connections has a share to itself.
        let holder = if is_proxy { Holder::named(&peer.to_string()) } else { address.clone() };
        match self.places.take(&holder, 1) {
            Ok(lease) => Place::Own(lease),
            Err(refusal) => Place::Spare(self.spare(address, refusal)),
        }
    }

    /// Judges a request once it is known. `source` is the address that it is from.
    pub fn admit_request(
        &self,
        peer: &Peer,
        source: IpAddr,
        urgent: bool,
    ) -> Result<Option<Lease>> {
        if let Some(spare) = &peer.spare {
            spare.is_urgent.store(urgent, Relaxed);
            return if urgent { Ok(None) } else { Err(spare.refusal.clone()) };
        }
        if source == peer.address.ip().to_canonical() {
            return Ok(None);
        }
        let taken = self.forwarded.take(&Holder::at(source), 1);
        if urgent { Ok(taken.ok()) } else { taken.map(Some) }
    }

    fn spare(&self, address: Holder, refusal: Error) -> Arc<Spare> {
        let mut spares = self.spares.lock().unwrap_or_else(PoisonError::into_inner);
        spares.retain(|spare| spare.upgrade().is_some_and(|spare| !spare.lost.is_cancelled()));
        if spares.len() >= SPARE_PLACES {
            evict_one(&Vec::from_iter(spares.iter().filter_map(Weak::upgrade)));
        }
        let (is_urgent, lost) = Default::default();
        let spare = Arc::new(Spare { address, refusal, is_urgent, lost });
        spares.push(Arc::downgrade(&spare));
        spare
    }
}

/// The address with the most spare places loses its oldest, and if possible not an urgent one.
fn evict_one(spares: &[Arc<Spare>]) {
    let mut counts = HashMap::<&str, usize>::new();
    spares.iter().for_each(|spare| *counts.entry(spare.address.user()).or_default() += 1);
    let rank = |spare: &&Arc<Spare>| {
        (counts.get(spare.address.user()).copied(), !spare.is_urgent.load(Relaxed))
    };
    // Of equals, the last is chosen.
    spares.iter().rev().max_by_key(rank).iter().for_each(|spare| spare.lost.cancel());
}

impl Place {
    pub fn spare(&self) -> Option<Arc<Spare>> {
        match self {
            Self::Own(_) => None,
            Self::Spare(spare) => Some(spare.clone()),
        }
    }

    /// Serves a connection for as long as it has its place.
    pub async fn keep(self, connection: impl Future<Output = ()>) {
        match self {
            Self::Own(_held) => connection.await,
            Self::Spare(spare) => spare.lost.run_until_cancelled(connection).await.unwrap_or(()),
        }
    }
}
