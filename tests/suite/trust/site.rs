//! A real server on TLS, with a key, a user who may sign with it, and a CA for clients.

use std::sync::Arc;

use chancery::trust::tls::{self, Names};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::trusting;
use crate::support::{
    http::{Client, Reply, client_builder},
    pki::Party,
    server::{Builder, Server, passphrase},
};

pub const SIGN: &str = "/sign/data?key=release";

pub struct Site {
    pub server: Server,
    /// Not trusted until a test adds it.
    pub ca: Party,
    /// Holds `server-ca.pem`.
    pub dir: TempDir,
    server_ca: Party,
}

impl Site {
    pub fn start() -> Self {
        Self::on(Server::builder())
    }

    pub fn on(builder: Builder) -> Self {
        let (dir, server_ca) = (TempDir::new().unwrap(), Party::root("Server CA"));
        server_ca.write(&dir, "server-ca");
        let (cert, key) = server_ca.server("localhost").write(&dir, "server");
        let builder = builder.set("TLS_CERT", cert.display()).set("TLS_KEY", key.display());
        let mut site =
            Self { server: builder.start(), ca: Party::root("Client CA"), dir, server_ca };
        site.server.http = site.http(None);
        site.server.add_key("release", "ed25519");
        site.server.add_user("builder");
        site.server.grant("release", "builder", false);
        site
    }

    /// Trusts `self.ca` with this rule, and returns the path of its entry.
    pub fn trust(&self, rule: Value) -> String {
        let id = add(&self.server, "client-ca", &self.ca.chain_pem(), rule).ok().string("id");
        format!("/api/v1/certificates/{id}")
    }

    /// A caller with this certificate and `builder`'s passphrase, who keeps its connection open.
    pub fn caller(&self, party: &Party) -> Client {
        self.holder(party).passphrase(&passphrase("builder"))
    }

    /// The same with no passphrase.
    pub fn holder(&self, party: &Party) -> Client {
        Client::new(&self.server.url, self.http(Some(party)))
    }

    pub fn sign(&self, party: &Party) -> Reply {
        self.caller(party).upload(SIGN, "data")
    }

    fn http(&self, party: Option<&Party>) -> reqwest::blocking::Client {
        let (verifier, identity) =
            (Arc::new(trusting(&self.server_ca)), party.map(Party::identity));
        let config = tls::client_config(verifier, Names::AltNamesOnly, identity.as_ref()).unwrap();
        let builder = client_builder().pool_max_idle_per_host(party.iter().count());
        builder.tls_backend_preconfigured(config).build().unwrap()
    }
}

pub fn add(server: &Server, purpose: &str, pem: &str, mut more: Value) -> Reply {
    more["purpose"] = json!(purpose);
    more["pem"] = json!(pem);
    server.admin().post("/api/v1/certificates", more)
}
