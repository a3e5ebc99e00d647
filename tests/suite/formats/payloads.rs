//! A payload is held to every digest of it, and no signature covers one that its header disowns.

use openssl::hash::{MessageDigest, hash};

use super::{craft::*, *};
use crate::support::packages::*;

const BOTH: SignOptions = SignOptions { add: false, payload_signature: true };

fn sample() -> Parts {
    Parts::of(&sample_rpm())
}

#[test]
fn the_main_headers_digest_is_checked_whatever_the_signature_header_lacks() {
    let mut uncompressed_only = sample();
    let digest = uncompressed_only.main.remove(&5092).unwrap();
    uncompressed_only.main.insert(5097, digest);
    for mut parts in [sample(), sample().md5_only(), uncompressed_only] {
        let signed = sign(&parts.clone().build(), &ED25519);
        RpmKeyring::trusting(&armored(&ED25519)).assert_accepts(&signed);
        assert!(!Parts::of(&signed).signature.contains_key(&1005));
        parts.payload = b"\n0123  other.iso\n".into();
        for options in [BOTH, SignOptions::default()] {
            assert_refused(try_sign(&parts.clone().build(), &ED25519, options), "payload");
        }
    }
}

#[test]
fn each_digest_must_match_though_the_others_do() {
    // The larger payload is hashed on several threads.
    for package in [sample_rpm(), Rpm::named("large").payload(600_000).build()] {
        let mut parts = Parts::of(&package);
        for (tag, method) in [(5121, MessageDigest::sha512()), (5123, MessageDigest::sha3_256())] {
            parts.main.insert(tag, string(&hex::encode(hash(method, &parts.payload).unwrap())));
        }
        let signed = sign(&parts.clone().build(), &ED25519);
        for tag in [5092, 5121, 5123] {
            let mut parts = parts.clone();
            parts.main.get_mut(&tag).unwrap().2[..16].fill(b'0');
            assert_refused(try_sign(&parts.build(), &ED25519, BOTH), "payload is corrupt");
        }
        let mut parts = Parts::of(&signed);
        parts.signature.insert(1004, binary(&[0; 16]));
        let wrong_md5 = parts.join(write(&parts.signature, 62), &parts.main_header());
        assert!(!RpmKeyring::trusting(&armored(&ED25519)).accepts(&wrong_md5));
        assert_refused(try_sign(&wrong_md5, &ED25519, BOTH), "payload is corrupt");
        assert_refused(verify(&wrong_md5, &ED25519), "payload is corrupt");
    }
}

#[test]
fn a_delta_gets_a_header_signature_and_no_other() {
    let gpg = Gpg::trusting(&armored(&RSA));
    for delta in [sample().delta().build(), sample().old().delta().build()] {
        for options in [BOTH, SignOptions::default()] {
            let signed = try_sign(&delta, &RSA, options).unwrap();
            let parts = Parts::of(&signed);
            assert_eq!(parts.signature_tags(), [268, 1000, 1004]);
            assert!(gpg.accepts_detached(&parts.signature[&268].2, &parts.main_header()));
            assert_eq!(try_sign(&signed, &RSA, options).unwrap(), signed);
            assert_refused(verify(&signed, &RSA), "delta RPM");
        }
        assert_refused(try_sign(&delta[..delta.len() - 1], &RSA, BOTH), "truncated");
    }
}

#[test]
fn a_v6_package_must_pin_its_payload() {
    let mut parts = sample().old().v6();
    parts.signature.insert(1004, binary(&[0; 16]));
    assert_refused(try_sign(&parts.build(), &RSA, BOTH), "digests do not cover");
}
