//! A bridge on loopback with a vault dialled in to it, inside the test's own runtime.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use chancery::{
    adapter::{Adapter, Remote},
    bridge::{Bridge, Hubs, Vaults, Waiting},
    protocol::wire::{CaFile, Client, Space, VAULT_NAME, server::Endpoint, tls::Dialer},
    trust::{Identity, tls::ServerIdentity},
    vault::{Vault, wire::Service},
};
use tempfile::TempDir;
use tokio::{net::TcpListener, task::JoinSet};

use super::pki::Party;

/// The peer `web` is its web tier, and `proxy` may name any user. Payloads may have 8 MiB.
pub struct Bridged {
    pub ca: Party,
    pub client_port: u16,
    pub vault_port: u16,
    vault: Arc<Vault>,
    tasks: Mutex<JoinSet<()>>,
    issuing: Mutex<()>,
    dir: TempDir,
}

impl Bridged {
    /// The vault has yet to dial.
    pub async fn start(vault: Arc<Vault>, hubs: Hubs) -> Self {
        let clients = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let vaults = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let bridged = Self {
            ca: Party::root("Bridge CA"),
            client_port: clients.local_addr().unwrap().port(),
            vault_port: vaults.local_addr().unwrap().port(),
            vault,
            tasks: Mutex::default(),
            issuing: Mutex::default(),
            dir: TempDir::new().unwrap(),
        };
        bridged.save("bridge", &bridged.ca.server("localhost"));
        bridged.save("vault", &bridged.ca.server(VAULT_NAME));
        let (identity, cas) = (bridged.server_identity("bridge"), bridged.cas("bridge"));
        let waiting = Waiting::new(identity.clone(), cas.clone(), VAULT_NAME).unwrap();
        bridged.spawn(waiting.clone().serve(vaults));
        let bridge = Bridge::new(identity, cas, Vaults::Dialled(waiting), hubs, bridged.spool());
        bridged.spawn(bridge.unwrap().serve(clients));
        bridged
    }

    /// Has the vault dial a bridge.
    pub fn dial(&self, port: u16) {
        let space = Space { dir: self.spool(), limit: 8 << 20 };
        let service = Service {
            vault: self.vault.clone(),
            endpoint: Endpoint::new(self.server_identity("vault"), space).unwrap(),
            gate: self.cas("vault"),
            web_tiers: vec!["web".into()],
            proxies: vec!["proxy".into()],
            stopping: Default::default(),
        };
        self.spawn(Arc::new(service).dial(self.dialer("vault", port)));
    }

    /// A web tier's way to the vault.
    pub fn adapter(&self) -> Adapter {
        self.adapter_at("web", self.client_port)
    }

    pub fn adapter_at(&self, peer: &str, port: u16) -> Adapter {
        Adapter::new(Remote::new(self.client_at(peer, port)))
    }

    pub fn client_at(&self, peer: &str, port: u16) -> Client {
        Client::new(self.dialer(peer, port), VAULT_NAME, self.spool()).unwrap()
    }

    pub fn dialer(&self, peer: &str, port: u16) -> Dialer {
        Dialer::new(&format!("127.0.0.1:{port}"), self.cas(peer), self.identity(peer)).unwrap()
    }

    /// A peer's directory. A client certificate is made for a new name.
    pub fn certs(&self, peer: &str) -> PathBuf {
        // Two threads that ask for the same new name must not each write half of its files.
        let _turn = self.issuing.lock().unwrap();
        let dir = self.dir.path().join(peer);
        if dir.exists() { dir } else { self.save(peer, &self.ca.client(peer)) }
    }

    pub fn save(&self, peer: &str, party: &Party) -> PathBuf {
        peer_certs(self.dir.path().join(peer), party, &self.ca)
    }

    fn identity(&self, peer: &str) -> Identity {
        let dir = self.certs(peer);
        Identity::load(&dir.join("cert.pem"), Some(&dir.join("key.pem")), None).unwrap()
    }

    fn server_identity(&self, peer: &str) -> Arc<ServerIdentity> {
        ServerIdentity::new(&self.identity(peer)).unwrap()
    }

    fn cas(&self, peer: &str) -> Arc<CaFile> {
        Arc::new(CaFile::open(self.certs(peer).join("ca.pem")).unwrap())
    }

    fn spool(&self) -> Arc<Path> {
        self.dir.path().into()
    }

    fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.tasks.lock().unwrap().spawn(task);
    }
}

/// Writes a directory for `--peer-certs`.
pub fn peer_certs(dir: PathBuf, party: &Party, ca: &Party) -> PathBuf {
    fs::create_dir_all(&dir).unwrap();
    fs::write(dir.join("ca.pem"), ca.certificate.pem()).unwrap();
    fs::write(dir.join("cert.pem"), party.chain_pem()).unwrap();
    fs::write(dir.join("key.pem"), party.key_pem()).unwrap();
    dir
}
