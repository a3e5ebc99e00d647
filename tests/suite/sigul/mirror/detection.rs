//! Telling a Sigul server from a vault, and a mirror from a vault's database.

use std::{
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering},
    },
};

use chancery::{
    bridge::{Bridge, Hubs, Vaults},
    protocol::wire::{
        CaFile, Refusal, VAULT_NAME, frame,
        link::Link,
        server::{Endpoint, Kind},
        status,
    },
    trust::tls::ServerIdentity,
};
use tokio::{net::TcpListener, runtime::Runtime};

use super::{Site, in_front_of};
use crate::support::{pki::Party, server::Server};

/// A server that drops sessions, as Sigul's bridge does, and loses every other answer. It
/// refuses all requests in the same words.
struct StandIn {
    portal: Server,
    _runtime: Runtime,
    _dir: tempfile::TempDir,
}

impl StandIn {
    fn refusing_with(words: &'static str) -> Self {
        let (runtime, dir) = (Runtime::new().unwrap(), tempfile::tempdir().unwrap());
        let (ca, spool): (_, Arc<Path>) = (Party::root("Sigul CA"), dir.path().into());
        let portal = ca.client("portal");
        for (file, text) in [
            ("ca.pem", ca.certificate.pem().to_string()),
            ("cert.pem", portal.certificate.pem().to_string()),
            ("key.pem", portal.key_pem().to_string()),
        ] {
            std::fs::write(dir.path().join(file), text).unwrap();
        }
        let identity = |name| ServerIdentity::new(&ca.server(name).identity()).unwrap();
        let endpoint = Arc::new(Endpoint::new(identity(VAULT_NAME), spool.clone().into()).unwrap());
        let requests = AtomicU32::new(0);
        let server = Vaults::InProcess(Box::new(move |_| {
            let (near, far) = tokio::io::duplex(1 << 16);
            let loses = requests.fetch_add(1, Ordering::Relaxed) % 2 == 1;
            tokio::spawn(refuse(endpoint.clone(), Link::new(far), words, loses));
            Link::new(near)
        }));
        let gate = Arc::new(CaFile::open(dir.path().join("ca.pem")).unwrap());
        let bridge = Bridge::new(identity("localhost"), gate, server, Hubs::default(), spool);
        let clients = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let settings = Server::builder().in_one_process().set("PEER_CERTS", dir.path().display());
        let settings = settings.set("BRIDGE", clients.local_addr().unwrap());
        runtime.spawn(bridge.unwrap().serve(clients));
        Self { portal: settings.start(), _runtime: runtime, _dir: dir }
    }
}

async fn refuse(endpoint: Arc<Endpoint>, mut link: Link, words: &'static str, loses: bool) {
    let header = frame::request_header(&mut link).await.unwrap();
    if let Kind::Call(_, mut responder) = endpoint.receive(header, link).await.unwrap().kind
        && !loses
    {
        responder.reply(Err(Refusal::new(status::AUTHENTICATION_FAILED, words))).await.unwrap();
        responder.close().await;
    }
}

#[test]
fn a_server_that_has_no_sessions_and_refuses_without_a_reason_is_sigul() {
    let site = StandIn::refusing_with(status::meaning(status::AUTHENTICATION_FAILED));
    assert_eq!(site.portal.anonymous().get("/readyz").ok().string("storage"), "Sigul");
}

#[test]
fn a_vault_is_not_taken_for_sigul_when_its_sessions_are_dropped() {
    let site = StandIn::refusing_with("This operation needs the user's password.");
    site.portal.anonymous().get("/readyz").refused(503, "unavailable");
    assert!(!site.portal.process.log().contains("leads to a Sigul"));
}

#[test]
fn a_vault_is_recognised_and_its_refusals_always_give_a_reason() {
    let site = Site::start();
    let auto = in_front_of(&site.sigul).start();
    assert_ne!(auto.anonymous().get("/readyz").ok().string("storage"), "Sigul");
    site.portal.anonymous().get("/readyz").ok();
    let knocks = site.sigul.audit("action=list-binding-methods");
    assert!(knocks[0]["details"]["reason"].as_str().is_some_and(|reason| !reason.is_empty()));
}

#[test]
fn a_vaults_database_is_never_used_as_a_mirror_nor_a_mirror_as_a_vault() {
    let site = Site::start();
    let complaint = |server: &Server, further: &[&str]| {
        let output = server.command().arg("serve").args(further).output().unwrap();
        assert!(!output.status.success());
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(complaint(&site.portal, &["--listen", "127.0.0.1:0"]).contains("holds no keys"));
    let (bridge, certs) =
        (site.portal.settings.get("BRIDGE"), site.portal.settings.get("PEER_CERTS"));
    let pinned =
        ["--back-end", "sigul", "--bridge", bridge.unwrap(), "--peer-certs", certs.unwrap()];
    let refusal = complaint(&site.sigul, &[&pinned[..], &["--listen", "127.0.0.1:0"]].concat());
    assert!(refusal.contains("a vault of its own"), "{refusal}");
}
