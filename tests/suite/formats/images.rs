//! Images' names, claims and manifests, and the OpenPGP message that simple signing uses.

use std::{io::Write, time::SystemTime};

use chancery::{
    formats::image::{Attachment, Claim, Cosigned, Digest, Form, Reference, children},
    openpgp::InlineSigned,
};
use proptest::{collection::vec, prelude::*, sample::Index};
use serde_json::json;

use super::{ED25519, assert_refused, now};
use crate::support::tools::seeded;

fn claim(name: &str) -> Claim {
    Claim::new(&name.parse().unwrap(), Digest::of(b"manifest"))
}

#[test]
fn a_name_is_completed_as_docker_completes_it() {
    for (typed, whole, host) in [
        ("alpine", "docker.io/library/alpine:latest", "registry-1.docker.io"),
        ("team/app:1", "docker.io/team/app:1", "registry-1.docker.io"),
        ("index.docker.io/alpine:3", "docker.io/library/alpine:3", "registry-1.docker.io"),
        ("localhost:5000", "docker.io/library/localhost:5000", "registry-1.docker.io"),
        ("localhost/a", "localhost/a:latest", "localhost"),
        ("host:5000/a__b/c--d.e:_V.1-", "host:5000/a__b/c--d.e:_V.1-", "host:5000"),
        ("[::1]:5000/a", "[::1]:5000/a:latest", "[::1]:5000"),
        ("[::1]/a", "[::1]/a:latest", "[::1]"),
    ] {
        let reference: Reference = typed.parse().unwrap();
        assert_eq!((reference.to_string().as_str(), reference.host()), (whole, host));
    }
    let long =
        [format!("a.b/{}", "c".repeat(252)), format!("a:{}", "b".repeat(129)), "a".repeat(64)];
    let wrong = [
        "",
        "App",
        "Team/app",
        "a.b/",
        "a.b//c",
        "a.b/../c",
        "a.b/c..d",
        "a.b/c___d",
        "a.b/c-",
        "-a.b/c",
        "a.b:x/c",
        "a.b:99999/c",
        "a:",
        "a:.b",
        "a:b:c",
        "a:b/c",
        "a b",
        "a\n",
        "a.b/c?d",
        "а.b/c",
        "a@",
        "a@sha256:00",
        "a@md5:00000000000000000000000000000000",
        "user:secret@a.b/c",
        "https://a.b/c",
    ];
    for text in wrong.into_iter().chain(long.iter().map(String::as_str)) {
        assert!(!text.parse::<Reference>().expect_err(text).to_string().contains("secret"));
    }
}

#[test]
fn a_request_holds_a_reference_and_a_digest_and_nothing_else() {
    let (digest, other) = (Digest::of(b"manifest"), Digest::of(b"other"));
    let read = |body: String| Claim::from_request(body.as_bytes());
    let body = |name: &str| format!(r#"{{"reference": "{name}", "digest": "{digest}"}}"#);
    assert_eq!(
        read(format!("\u{feff}{}\r\n", body("app"))).unwrap(),
        claim("docker.io/library/app")
    );
    assert_eq!(read(body(&format!("app:1@{digest}"))).unwrap(), claim("app:1"));
    assert_refused(read(body(&format!("app@{other}"))), "another digest");
    assert_refused(read(body("app").replace(&digest.hex(), &"A".repeat(64))), "lowercase hex");
    for wrong in [
        body("app").replace('{', r#"{"optional": {},"#),
        body("app").replace('{', r#"{"reference": "other","#),
        format!(r#"["app", "{digest}"]"#),
        String::from_utf8(claim("app").payload(Form::Cosign, now()).unwrap()).unwrap(),
    ] {
        assert_refused(read(wrong), "and nothing else");
    }
}

#[test]
fn a_signature_of_a_bare_repository_vouches_for_no_tag() {
    let payload = claim("a.b/app").payload(Form::Cosign, now()).unwrap();
    assert_refused(Claim::from_payload(&payload, Form::SimpleSigning), "not of the type");
    let bare = String::from_utf8(payload).unwrap().replace(":latest", "");
    let (signed, _) = Claim::from_payload(bare.as_bytes(), Form::Cosign).unwrap();
    assert!(signed.vouches_for(&claim(&format!("a.b/app@{}", signed.digest()))));
    assert!(!signed.vouches_for(&claim(&format!("a.b/other@{}", signed.digest()))));
    assert!(!signed.vouches_for(&claim("a.b/app:latest")));
    assert!(!signed.vouches_for(&Claim::new(signed.reference(), Digest::of(b"other"))));
}

#[test]
fn a_manifest_that_clients_could_read_in_two_ways_is_refused() {
    let read = |manifest: serde_json::Value| children(manifest.to_string().as_bytes());
    assert_refused(read(json!({"schemaVersion": 2, "config": {}, "manifests": []})), "either");
    assert_refused(read(json!({"schemaVersion": 1, "fsLayers": []})), "schema 1");
    assert_refused(read(json!("text")), "damaged");
    assert_refused(Attachment::parse(br#"{"manifests": []}"#), "does not hold signatures");
}

#[test]
fn a_compressed_message_is_read_only_up_to_its_limit() {
    let compressed = |length| {
        let mut packet = flate2::write::DeflateEncoder::new(vec![0xA3, 1], Default::default());
        packet.write_all(&ED25519.sign_inline(&vec![0; length], now()).unwrap()).unwrap();
        packet.finish().unwrap()
    };
    InlineSigned::parse(&compressed(1000)).unwrap().verify(ED25519.public()).unwrap();
    assert_refused(InlineSigned::parse(&compressed(InlineSigned::LIMIT)), "damaged");
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn a_name_that_is_accepted_has_one_spelling_which_survives_a_payload(
        name in "([a-cA.:-]{1,6}/)?[a-c][a-c._/-]{0,4}[a-c](:[a-cA_.-]{0,3})?",
    ) {
        let Ok(reference) = name.parse::<Reference>() else { return Ok(()) };
        prop_assert_eq!(&reference.to_string().parse::<Reference>().unwrap(), &reference);
        let claim = Claim::new(&reference, Digest::of(name.as_bytes()));
        prop_assert_eq!(&Claim::from_request(&claim.request()).unwrap(), &claim);
        let payload = claim.payload(Form::SimpleSigning, SystemTime::UNIX_EPOCH).unwrap();
        prop_assert!(Claim::looks_like_payload(&payload[..]).unwrap());
        let read = Claim::from_payload(&payload, Form::SimpleSigning).unwrap();
        prop_assert_eq!(read, (claim, Some(SystemTime::UNIX_EPOCH)));
    }

    #[test]
    fn an_attachment_keeps_every_signature(signatures in vec(vec(any::<u8>(), 1..80), 1..4)) {
        let signed = |it: &Vec<u8>| Cosigned { payload: it.repeat(2), signature: it.clone() };
        let mut attachment = Attachment::default();
        for signature in &signatures {
            attachment = Attachment::parse(&attachment.with(&signed(signature)).unwrap().0).unwrap();
        }
        prop_assert!(signatures.iter().all(|it| attachment.has(&signed(it))));
        prop_assert_eq!(attachment.signatures().count(), signatures.len());
    }

    #[test]
    fn no_changed_message_vouches_for_other_content(at in any::<Index>(), bits in 1..=255u8) {
        let mut message = ED25519.sign_inline(b"the content", now()).unwrap();
        *at.get_mut(&mut message) ^= bits;
        if let Ok(read) = InlineSigned::parse(&message) && read.content != b"the content" {
            prop_assert!(read.verify(ED25519.public()).is_err());
        }
    }
}
