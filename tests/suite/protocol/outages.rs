//! The three parts as processes: what a user sees when one of them dies, and `serve` with a bridge
//! of its own.

use std::{fs, thread};

use rustix::process::Signal;

use super::by_hand::Peer;
use crate::support::{
    packages::Gpg,
    process::eventually,
    server::{Server, passphrase},
    tiers::Tiers,
    tools::{chancery, succeed},
};

/// Whether bytes lie unread at a socket that is connected to `address`.
fn is_unread_from(address: &str) -> bool {
    let port: u16 = address.rsplit(':').next().unwrap().parse().unwrap();
    fs::read_to_string("/proc/net/tcp").unwrap().lines().any(|line| {
        let columns: Vec<_> = line.split_whitespace().collect();
        columns[2] == format!("0200007F:{port:04X}") && !columns[4].ends_with(":00000000")
    })
}

fn survives(kill: fn(&mut Tiers), restart: fn(&mut Tiers)) {
    let mut server = Server::builder().over_bridge().start();
    let (ci, anyone) = (server.ready_to_sign(), server.anonymous());
    let gpg = Gpg::trusting(&server.public_key("release"));
    let tiers = server.tiers.as_mut().unwrap();
    let sign = || ci.upload("/sign/data?key=release", "data");

    // A stopped vault leaves the request under way for as long as the test needs.
    tiers.vault.signal(Signal::STOP);
    let broken = thread::scope(|scope| {
        let request = scope.spawn(sign);
        eventually("the request", || is_unread_from(&tiers.vault_address).then_some(()));
        kill(tiers);
        request.join().unwrap()
    });
    assert_eq!(broken.status, 503);
    assert!(broken.text().contains("went away before answering"), "{}", broken.text());
    assert_eq!(anyone.get("/readyz").status, 503);

    restart(tiers);
    assert!(gpg.accepts_detached(&sign().ok().body, b"data"));
    anyone.get("/readyz").ok();
}

#[test]
fn killing_the_vault_in_mid_request_is_a_clear_error_and_the_next_request_works() {
    survives(|tiers| tiers.vault.kill(), Tiers::restart_vault);
}

#[test]
fn killing_the_bridge_in_mid_request_is_a_clear_error_and_the_next_request_works() {
    survives(
        |tiers| tiers.bridge.kill(),
        |tiers| {
            tiers.vault.signal(Signal::CONT);
            tiers.restart_bridge();
        },
    );
}

#[test]
fn restarting_the_vault_between_requests_fails_none() {
    let mut server = Server::builder().over_bridge().start();
    let ci = server.ready_to_sign();
    let tiers = server.tiers.as_mut().unwrap();
    tiers.vault.signal(Signal::TERM);
    assert!(tiers.vault.wait().success());
    tiers.restart_vault();
    ci.upload("/sign/data?key=release", "data").ok();
}

#[test]
fn one_process_serves_rest_and_sigul_clients() {
    let dir = tempfile::tempdir().unwrap();
    let hosts = ["--host", "127.0.0.1", "--host", "chancery-vault"];
    succeed(chancery().arg("bridge-certs").arg(dir.path()).args(hosts).args(["--user", "admin"]));
    let file = |name| dir.path().join("bridge").join(name).display().to_string();
    let builder =
        Server::builder().set("TLS_CERT", file("cert.pem")).set("TLS_KEY", file("key.pem"));
    let builder = builder.in_one_process().set("PROTOCOL_LISTEN", "127.0.0.1:0");
    let mut server = builder.set("PROTOCOL_CA", file("ca.pem")).start();
    let ca = reqwest::Certificate::from_pem(&fs::read(file("ca.pem")).unwrap()).unwrap();
    server.http = crate::support::http::client_builder().tls_certs_only([ca]).build().unwrap();
    let public_key = server.add_key("release", "ed25519");

    let port = server.process.line_after("Listening for clients on 127.0.0.1:").parse().unwrap();
    let admin = Peer { certs: dir.path().join("users/admin"), user: "admin".into(), port };
    let sign = admin.asks(1, "sign-data").field("key", "release").payload("data");
    let signature = sign.secret("passphrase", passphrase("admin")).ok().payload;
    assert!(Gpg::trusting(&public_key).accepts_detached(&signature, b"data"));
    assert_eq!(server.audit("action=sign-data")[0]["source"], "127.0.0.1");
}
