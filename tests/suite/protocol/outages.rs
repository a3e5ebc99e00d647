//! The three parts as processes: what a user sees when one of them dies.

use std::{fs, thread};

use rustix::process::Signal;

use crate::support::{packages::Gpg, process::eventually, server::Server, tiers::Tiers};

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
    tiers.vault.pause();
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
