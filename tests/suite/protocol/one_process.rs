//! `serve --protocol-listen`: REST and Sigul's clients from one process.

use std::path::Path;

use serde_json::json;

use super::by_hand::{Peer, Request};
use crate::support::{
    bridged::peer_certs,
    http::client_builder,
    packages::Gpg,
    pki::Party,
    server::{Builder, Server, passphrase},
};

/// A server with the key `release`, and the protocol's port.
fn start(builder: Builder, ca: &Party, dir: &Path) -> (Server, u16) {
    let (cert, key) = ca.server("chancery-vault").write(dir, "server");
    let builder = builder.set("TLS_CERT", cert.display()).set("TLS_KEY", key.display());
    let mut server = builder.in_one_process().set("PROTOCOL_LISTEN", "127.0.0.1:0").start();
    let trusted = reqwest::Certificate::from_der(ca.certificate.der()).unwrap();
    server.http = client_builder().tls_certs_only([trusted]).build().unwrap();
    server.add_key("release", "ed25519");
    let port = server.process.line_after("Listening for clients on 127.0.0.1:").parse().unwrap();
    (server, port)
}

fn signing_as_admin(certs: &Path, port: u16) -> Request {
    let admin = Peer { certs: certs.into(), user: "admin".into(), host: "127.0.0.1", port };
    let sign = admin.asks(1, "sign-data").field("key", "release").payload("data");
    sign.secret("passphrase", passphrase("admin"))
}

/// Why the bridge turns a request away before any inner session.
fn turned_away(request: &Request) -> String {
    let mut streams = request.peer.connect();
    streams.send(&request.outer_bytes());
    let reply = request.read_reply(&mut streams);
    assert_eq!(reply.code, 3);
    reply.message()
}

#[test]
fn clients_are_judged_by_a_ca_file_and_audited_with_their_address() {
    let (ca, dir) = (Party::root("Site CA"), tempfile::tempdir().unwrap());
    let certs = peer_certs(dir.path().join("admin"), &ca.client("admin"), &ca);
    let builder = Server::builder().set("PROTOCOL_CA", certs.join("ca.pem").display());
    let (server, port) = start(builder, &ca, dir.path());
    let signature = signing_as_admin(&certs, port).ok().payload;
    assert!(Gpg::trusting(&server.public_key("release")).accepts_detached(&signature, b"data"));
    assert_eq!(server.audit("action=sign-data")[0]["source"], "127.0.0.1");
}

#[test]
fn without_a_ca_file_the_stored_client_cas_judge() {
    let (ca, dir) = (Party::root("Site CA"), tempfile::tempdir().unwrap());
    let (server, port) = start(Server::builder(), &ca, dir.path());
    let admin = ca.client("admin");
    let request = signing_as_admin(&peer_certs(dir.path().join("admin"), &admin, &ca), port);
    assert!(turned_away(&request).contains("certificate was refused"));

    let pem = ca.certificate.pem();
    let rule = json!({"pem": pem, "purpose": "client-ca", "user": "admin", "proxies": true});
    server.admin().post("/api/v1/certificates", rule).ok();
    request.ok();
    let narrowed = peer_certs(dir.path().join("proxy"), &admin.proxy(Some("sign-rpm:other")), &ca);
    assert!(turned_away(&signing_as_admin(&narrowed, port)).contains("with a policy"));
}
