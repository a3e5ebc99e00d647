//! One client's share of a vault that cannot yet tell who is sending.

use std::{thread, time::Duration};

use super::by_hand::Peer;
use crate::support::{
    packages::Gpg,
    process::eventually,
    server::{Server, passphrase},
    tiers::HOST,
    tools::{chancery, succeed},
};

const MIB: usize = 1 << 20;

#[test]
fn a_client_has_one_share_of_the_vaults_spool_whichever_user_it_names() {
    let server = Server::builder().over_bridge().set("MAX_SPOOL", "16MiB").start();
    let key = server.add_key("release", "ed25519");
    server.add_user("builder");
    server.grant("release", "builder", false);
    let certs = server.dir().join("certs");
    succeed(
        chancery().arg("bridge-certs").arg(&certs).args(["--user", "admin", "--user", "builder"]),
    );
    let address = &server.tiers.as_ref().unwrap().client_address;
    let port = address.rsplit_once(':').unwrap().1.parse().unwrap();
    let request = |holder: &str, user: &str, op: &str, bytes: Vec<u8>| {
        let peer =
            Peer { certs: certs.join("users").join(holder), user: user.into(), host: HOST, port };
        peer.asks(1, op)
            .field("key", "release")
            .secret("passphrase", passphrase(user))
            .payload(bytes)
    };
    request("admin", "admin", "sign-data", vec![0; 9 * MIB]).send().assert_refused(9, "max-spool");

    let stalled = request("admin", "builder", "sign-data", vec![0; 7 * MIB]);
    let mut streams = stalled.peer.connect();
    streams.send(&stalled.outer_bytes());
    thread::sleep(Duration::from_secs(1));
    let more = request("admin", "admin", "sign-data", vec![0; 2 * MIB]);
    eventually("a refusal", || Some(more.send()).filter(|reply| reply.code != 0))
        .assert_refused(9, "your whole share of disk space");

    let text = "- a line of text\n".repeat(60_000).into_bytes();
    let signed = request("builder", "builder", "sign-text", text.clone()).ok().payload;
    assert!(Gpg::trusting(&key).clear_signed_text(&signed).unwrap() == text);
    drop(streams);
    eventually("the space", || (more.code() == 0).then_some(()));
}
