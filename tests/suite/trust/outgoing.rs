//! The vault's own calls, and the cards for servers that it cannot trust. The calls come from a
//! second vault on the server's database, so every decision also crosses between instances.

use std::sync::Arc;

use chancery::{
    trust::tls::ClientAuth,
    vault::{KdfCost, Settings, Vault},
};
use serde_json::{Value, json};
use tokio::runtime::Runtime;

use super::{assert_says, handshakes::Echo, site::add};
use crate::support::{
    http::Reply,
    pki::{Party, Spec},
    server::Server,
};

pub struct Calling {
    pub server: Server,
    pub echo: Echo,
    vault: Arc<Vault>,
    runtime: Runtime,
}

impl Calling {
    pub fn to(peer: &Party) -> Self {
        let (server, runtime) = (Server::start(), Runtime::new().unwrap());
        let settings = Settings {
            location: server.database(),
            data_dir: server.data_dir(),
            kdf_cost: KdfCost(KdfCost::LEAST_MIB),
            undelete_days: 30,
        };
        let vault = runtime.block_on(Vault::open(settings)).unwrap();
        Self { server, echo: Echo::start(peer, ClientAuth::None), vault, runtime }
    }

    pub fn call(&self) -> Result<u16, String> {
        let url = format!("https://127.0.0.1:{}/secret-path", self.echo.port).parse().unwrap();
        let sent = self.vault.send("webhook builds", &url, |client, url| client.get(url));
        self.runtime.block_on(sent).map(|reply| reply.status).map_err(|error| error.message)
    }

    fn cards(&self) -> Vec<Value> {
        self.server.admin().get("/api/v1/pending-servers").items()
    }

    fn decide(&self, card: &Value, trust: &str) -> Reply {
        let path = format!("/api/v1/pending-servers/{}", card["id"].as_str().unwrap());
        self.server.admin().post(&path, json!({"trust": trust}))
    }

    fn show(&self, peer: &Party) {
        self.echo.identity.replace(&peer.identity()).unwrap();
    }
}

#[test]
fn an_unknown_ca_waits_as_a_card_and_a_changed_certificate_says_so() {
    let first = Spec::server("localhost").extension("basicConstraints", "CA:TRUE").self_signed();
    let calling = Calling::to(&first);
    for _ in 0..2 {
        let refusal = calling.call().unwrap_err();
        assert_says(&refusal, "unknown CA");
        assert!(!refusal.contains("secret-path"), "{refusal}");
    }
    let [card] = calling.cards().try_into().unwrap();
    assert_eq!(card["fingerprint"], first.certificate.fingerprint().to_string());
    assert_eq!(card["choices"], json!(["temporarily", "forever", "not-at-all"]));
    calling.decide(&card, "forever").ok();
    assert_eq!((calling.call(), calling.cards().len()), (Ok(200), 0));

    // Though it calls itself a CA, it was trusted as one server's certificate.
    calling.show(&first.server("localhost"));
    calling.call().unwrap_err();
    let [changed] = calling.cards().try_into().unwrap();
    assert_eq!(changed["changed_from"], card["fingerprint"]);
    calling.show(&Party::root("Another").server("localhost"));
    calling.call().unwrap_err();
    calling.decide(&changed, "forever").refused(404, "not_found");
    calling.decide(&calling.cards()[0], "not-at-all").ok();
    assert!(calling.cards().is_empty() && calling.call().is_err());
    assert_eq!(calling.server.audit("action=decide-server&outcome=ok").len(), 2);
}

#[test]
fn an_expired_certificate_is_trusted_for_an_hour_at_most() {
    let peer = Party::root("CA").issue(Spec::server("localhost").expired());
    let calling = Calling::to(&peer);
    add(&calling.server, "server", &peer.chain_pem(), json!({})).ok();
    assert_says(calling.call().unwrap_err(), "expired");
    calling.decide(&calling.cards()[0], "forever").refused(422, "invalid_input");
    calling.decide(&calling.cards()[0], "temporarily").ok();
    assert_eq!(calling.call(), Ok(200));
    calling.server.sql("UPDATE pending_servers SET trusted_until = trusted_until - 3600");
    assert_says(calling.call().unwrap_err(), "expired");
}

#[test]
fn a_revoked_server_cannot_be_trusted_whether_by_its_ca_or_by_itself() {
    let ca = Party::root("CA");
    let peer = ca.server("localhost");
    for trusted in [ca.chain_pem(), peer.chain_pem() + &ca.chain_pem()] {
        let calling = Calling::to(&peer);
        add(&calling.server, "server", &trusted, json!({})).ok();
        assert_eq!(calling.call(), Ok(200));
        add(&calling.server, "crl", &ca.crl(&[&peer]).pem(), json!({})).ok();
        assert_says(calling.call().unwrap_err(), "revoked");
        assert_eq!(calling.cards()[0]["choices"], json!(["not-at-all"]));
        calling.decide(&calling.cards()[0], "temporarily").refused(422, "invalid_input");
    }
}
