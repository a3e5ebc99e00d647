//! `serve` and the byte protocol: as a web tier in front of a bridge, or with a bridge of its own
//! for Sigul's clients.

use std::{
    net::SocketAddr,
    path::{Path, PathBuf},
    sync::Arc,
};

use tokio_util::sync::CancellationToken;

use super::back_end::BackEnd;
use crate::{
    bridge::{Bridge, Hubs, Vaults},
    cli::{
        Outcome,
        outcome::usage,
        server::{
            bridge::Koji,
            peer::{Peer, listen},
            vault::Proxies,
        },
    },
    protocol::budget::Holder,
    protocol::wire::{CaFile, Client, Gate, Space, VAULT_NAME, link::Link, server::Endpoint},
    trust::tls::ServerIdentity,
    vault::{
        Vault,
        sigul::server::{Service, StoredCas},
    },
};

const PIPE: usize = 256 * 1024;

#[derive(clap::Args)]
#[command(next_help_heading = "Byte protocol")]
pub struct Tier {
    /// Be the web tier alone, and reach the vault through this bridge's port for clients
    #[arg(long, env = "CHANCERY_BRIDGE", value_name = "HOST:PORT")]
    bridge: Option<String>,

    /// With --bridge: holds the web tier's cert.pem, key.pem and ca.pem
    #[arg(long, env = "CHANCERY_PEER_CERTS", value_name = "DIR")]
    peer_certs: Option<PathBuf>,

    /// With --bridge: the name that the vault's certificate must have
    #[arg(long, env = "CHANCERY_VAULT_NAME", value_name = "NAME", default_value = VAULT_NAME)]
    vault_name: String,

    /// With --bridge: whether it leads to a Chancery vault or to a Sigul server
    #[arg(long, env = "CHANCERY_BACK_END", value_name = "KIND", default_value = "auto")]
    pub(super) back_end: BackEnd,

    /// Also serve Sigul's clients at this address, with the --tls-cert certificate
    #[arg(long, env = "CHANCERY_PROTOCOL_LISTEN", value_name = "ADDR")]
    protocol_listen: Option<SocketAddr>,

    /// With --protocol-listen: the CAs and CRLs for those clients, in place of the stored client CAs
    #[arg(long, env = "CHANCERY_PROTOCOL_CA", value_name = "FILE")]
    protocol_ca: Option<PathBuf>,

    #[command(flatten)]
    proxies: Proxies,
    #[command(flatten)]
    koji: Koji,
}

pub struct Port {
    pub address: SocketAddr,
    identity: Arc<ServerIdentity>,
    cas: Option<CaFile>,
    hubs: Hubs,
}

impl Tier {
    /// The way to the bridge, if this is a web tier alone.
    pub fn client(&self, spool_dir: Arc<Path>) -> Outcome<Option<Client>> {
        let Some(bridge) = &self.bridge else {
            let misplaced = || usage("--back-end sigul needs --bridge.");
            return if self.is_for_sigul() { Err(misplaced()) } else { Ok(None) };
        };
        if self.protocol_listen.is_some() {
            return Err(usage(
                "With --bridge, Sigul's clients dial the bridge. Drop --protocol-listen.",
            ));
        }
        let certs = self.peer_certs.as_ref().ok_or_else(|| {
            usage("--bridge needs --peer-certs: the web/ directory from `chancery bridge-certs`.")
        })?;
        Ok(Some(Client::new(Peer::load(certs)?.dialer(bridge)?, &self.vault_name, spool_dir)?))
    }

    /// Reads all that the port for Sigul's clients needs, if one is asked for.
    pub fn protocol_port(&self, identity: Option<Arc<ServerIdentity>>) -> Outcome<Option<Port>> {
        let Some(address) = self.protocol_listen else { return Ok(None) };
        let identity = identity.ok_or_else(|| usage("--protocol-listen needs --tls-cert."))?;
        let cas = self.protocol_ca.clone().map(CaFile::open).transpose()?;
        Ok(Some(Port { address, identity, cas, hubs: self.koji.hubs()? }))
    }

    /// Starts a bridge to `vault` in this process, if one is asked for.
    pub async fn listen(
        &self,
        vault: &Arc<Vault>,
        identity: Option<Arc<ServerIdentity>>,
        space: Space,
        stop: &CancellationToken,
    ) -> Outcome {
        let Some(Port { address, identity, cas, hubs }) = self.protocol_port(identity)? else {
            return Ok(());
        };
        let gate: Arc<dyn Gate> = match cas {
            Some(file) => Arc::new(file),
            None => Arc::new(StoredCas(vault.clone())),
        };
        let service = Arc::new(Service {
            vault: vault.clone(),
            endpoint: Endpoint::new(identity.clone(), space.clone())?,
            gate: gate.clone(),
            web_tiers: Vec::new(),
            proxies: self.proxies.proxy_username.clone(),
            stopping: stop.clone(),
        });
        let vaults = Vaults::InProcess(Box::new(move |client| {
            let (near, far) = tokio::io::duplex(PIPE);
            let serving = service.clone().serve(Link::new(far), Some(client.ip()));
            tokio::spawn(Holder::current().scope(serving));
            Link::new(near)
        }));
        let bridge = Bridge::new(identity, gate, vaults, hubs, space.dir)?;
        let clients = listen(address, "--protocol-listen").await?;
        println!("Listening for clients on {}", clients.local_addr()?);
        tokio::spawn(bridge.serve(clients));
        Ok(())
    }
}
