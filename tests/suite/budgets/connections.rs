//! Connections, and how slowly a caller may use one.

use std::{io::Write, net::Ipv4Addr, thread, time::Duration};

use super::{DATA, basic, bearer, begin, connect, is_answered, refused_but_for, status};
use crate::support::{
    http::{Client, client_builder},
    process::eventually,
    server::Server,
};

#[test]
fn an_address_gets_its_share_of_the_connections_and_is_told_so() {
    let server = Server::builder().set("MAX_CONNECTIONS", 40).set("IDLE_TIMEOUT", 600).start();
    let http = client_builder().local_address(Some(Ipv4Addr::new(127, 0, 0, 9).into()));
    let elsewhere = Client::new(&server.url, http.build().unwrap());
    let silent: Vec<_> = (0..10).map(|_| connect(&server)).collect();
    let refusal = server.anonymous().get("/readyz").refused(429, "busy");
    assert!(refusal.contains("your whole share of connections"), "{refusal}");
    elsewhere.get("/readyz").ok();
    drop(silent);
    eventually("a place", || (server.anonymous().get("/readyz").status == 200).then_some(()));
}

#[test]
fn behind_a_trusted_proxy_each_callers_network_has_the_share_and_the_proxy_has_none() {
    let builder = Server::builder().set("TRUSTED_PROXY", "127.0.0.1").set("IDLE_TIMEOUT", 600);
    let server = builder.set("CONNECTIONS_PER_ADDRESS", 3).start();
    let stall = |address: String| {
        begin(&server, "POST /api/v1/setup", &format!("X-Forwarded-For: {address}"), 9, b"")
    };
    let _one_host = refused_but_for(3, (1..6).map(|n| stall(format!("2001:db8::{n}"))).collect());
    let others: Vec<_> = (1..9).map(|n| stall(format!("192.0.2.{n}"))).collect();
    server.anonymous().header("x-forwarded-for", "2001:db8:0:1::1").get("/readyz").ok();
    assert!(!others.iter().any(is_answered));
}

#[test]
fn an_upload_that_drips_is_ended_though_it_never_pauses_for_long() {
    let server = Server::builder().set("IDLE_TIMEOUT", 3).start();
    server.ready_to_sign();
    let token = bearer(&server.token("admin", "release"));
    // A fast start earns no lasting credit.
    let mut socket = begin(&server, &format!("POST {DATA}"), &token, 1 << 20, &[0; 400_000]);
    eventually("the refusal", || {
        socket.write_all(b"x").unwrap();
        thread::sleep(Duration::from_millis(100));
        is_answered(&socket).then_some(())
    });
    assert_eq!(status(&mut socket), 408);
}

#[test]
fn users_who_only_verify_leave_places_for_uploads_to_sign() {
    let server = Server::builder().set("IDLE_TIMEOUT", 600).start();
    let ci = server.ready_to_sign();
    let stall = |user: &str, count| {
        server.add_user(user);
        (0..count).map(|_| begin(&server, "POST /api/v1/verify", &basic(user), 9, b"")).collect()
    };
    let _held = ["ann", "bob"].map(|user| refused_but_for(32, stall(user, 33)));
    refused_but_for(0, stall("cat", 1));
    ci.upload(DATA, "x").ok();
}
