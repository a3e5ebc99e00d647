//! Memory: for large inputs, for bodies, and in all.

use serde_json::json;

use super::{MIB, basic, bearer, begin, begin_alone, refused_but_for, status};
use crate::{
    formats::craft::{Parts, binary},
    support::{
        overload::Overload,
        packages::{Gpg, RpmKeyring, sample_rpm},
        server::Server,
        tools::chancery,
        visitor::Visitor,
    },
};

const RPM: &str = "/sign/rpm?key=release";
const TEXT: &str = "/sign/text?key=release";

fn package_with_a_header_of(bytes: usize) -> Vec<u8> {
    let mut parts = Parts::of(&sample_rpm());
    parts.main.insert(20_000, binary(&vec![7; bytes]));
    parts.build()
}

#[test]
fn callers_who_stall_in_sending_or_receiving_large_inputs_hold_no_memory_turn() {
    let server = Server::builder().set("IDLE_TIMEOUT", 600).start();
    let ci = server.ready_to_sign();
    let token = bearer(&server.token("admin", "release"));
    // Each of these would take a whole share.
    let package = package_with_a_header_of(47 * MIB);
    let send = |bytes| begin(&server, &format!("POST {RPM}"), &token, package.len(), bytes);
    let _in_the_header = send(&package[..MIB]);
    let _in_the_payload = send(&package[..package.len() - 1]);
    let mut not_reading = send(&package);
    assert_eq!(status(&mut not_reading), 200);

    let (key, text) = (server.public_key("release"), "- a line of text\n".repeat(60_000));
    let signed = ci.upload(TEXT, &text).ok().body;
    assert!(Gpg::trusting(&key).clear_signed_text(&signed).unwrap() == text.as_bytes());
    let signed = ci.upload(RPM, package_with_a_header_of(3 * MIB)).ok().body;
    RpmKeyring::trusting(&key).assert_accepts(&signed);
}

#[test]
fn a_large_header_that_is_cut_short_is_named() {
    let (_server, ci) = Server::with_token();
    let package = package_with_a_header_of(3 * MIB);
    let refusal = ci.upload(RPM, &package[..2 * MIB]).refused(422, "corrupt_rpm");
    assert!(refusal.contains("main header"), "{refusal}");
}

#[test]
fn json_bodies_have_a_share_before_sign_in_and_after_and_small_ones_need_none() {
    let server = Server::builder().set("IDLE_TIMEOUT", 600).start();
    let stall = |path: &str, header: &str, count| {
        let start = vec![b' '; MIB - 1];
        (0..count)
            .map(|_| begin_alone(&server, &format!("POST {path}"), header, MIB, &start))
            .collect()
    };
    // The first 64 KiB of each are free, so 4 MiB hold four, and 32 MiB hold 34.
    let _strangers = refused_but_for(4, stall("/api/v1/setup", "Accept: */*", 5));
    let _admins = refused_but_for(34, stall("/api/v1/users", &basic("admin"), 35));
    server.admin().post("/api/v1/users", json!({"name": "builder"})).ok();
    Visitor::signed_in(&server, "admin");
}

#[test]
fn a_form_of_countless_fields_is_refused() {
    let server = Server::start();
    let (visitor, fields) = (Visitor::signed_in(&server, "admin"), [("a", ""); 501]);
    visitor.submit("/verify", "/verify", &fields).shows("500 fields");
    visitor.upload("/verify", "/verify", &fields, &[]).shows("500 fields");
}

#[test]
fn the_worst_input_on_every_route_at_once_leaves_the_server_small_and_signing() {
    let dir = tempfile::tempdir().unwrap();
    let overload = Overload::start(&chancery(), dir.path(), "ed25519");
    let outcome = overload.run(package_with_a_header_of(48 * MIB - 32 * 1024));
    assert!(outcome.peak_mib < 512.0, "{} MiB", outcome.peak_mib);
    assert!(!outcome.latencies.is_empty());
    println!("the peak was {} MiB", outcome.peak_mib);
}
