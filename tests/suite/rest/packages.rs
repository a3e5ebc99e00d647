//! Packages that try to be two things at once, on each route that signs one.

use chancery::rpm::Head;

use crate::{
    formats::craft::Parts,
    support::{
        packages::{RpmKeyring, sample_rpm},
        server::Server,
    },
};

const RPM: &str = "/sign/rpm?key=release";
const BOTH: &str = "/sign/rpm?key=release&payload_signature=true";
const HEADERS: &str = "/sign/rpm-header?key=release";

fn headers(mut package: &[u8]) -> Vec<u8> {
    Head::read(&mut package).unwrap().bytes().to_vec()
}

#[test]
fn a_name_that_depends_on_the_locale_is_not_signed() {
    let (server, ci) = Server::with_token();
    let mut parts = Parts::of(&sample_rpm());
    parts.main.insert(1000, (9, 2, b"myapp\0openssh\0".into()));
    let (payload, package) = (parts.payload.len(), parts.build());
    for (route, body) in [(RPM, &package[..]), (HEADERS, &package[..package.len() - payload])] {
        assert!(ci.upload(route, body).refused(422, "corrupt_rpm").contains("by language"));
    }
    assert!(server.audit("action=sign-rpm&outcome=ok").is_empty());
}

#[test]
fn other_bytes_after_a_header_are_not_signed() {
    let (server, ci) = Server::with_token();
    let mut parts = Parts::of(&sample_rpm()).md5_only();
    parts.payload = b"\n0123  other.iso\n".into();
    let package = parts.build();
    for route in [RPM, BOTH] {
        assert!(ci.upload(route, &package).refused(422, "corrupt_rpm").contains("payload"));
    }
    assert!(server.audit("action=sign-rpm&outcome=ok").is_empty());
}

#[test]
fn a_delta_gets_only_a_header_signature_on_every_route() {
    let (_server, ci) = Server::with_token();
    let delta = Parts::of(&sample_rpm()).delta().build();
    let offset = Head::read(&mut &delta[..]).unwrap().main_header_offset();
    let from_headers = [&ci.upload(HEADERS, headers(&delta)).ok().body, &delta[offset..]].concat();
    for signed in
        [ci.upload(RPM, &delta).ok().body, ci.upload(BOTH, &delta).ok().body, from_headers]
    {
        assert_eq!(Parts::of(&signed).signature_tags(), [267, 1000, 1004]);
    }
}

#[test]
fn an_upload_with_a_false_payload_signature_comes_back_without_it() {
    let (server, ci) = Server::with_token();
    let mut parts = Parts::of(&ci.upload(BOTH, sample_rpm()).ok().body);
    parts.signature.get_mut(&1005).unwrap().2[100] ^= 1;
    let signed = ci.upload(RPM, parts.build()).ok().body;
    RpmKeyring::trusting(&server.public_key("release")).assert_accepts(&signed);
}
