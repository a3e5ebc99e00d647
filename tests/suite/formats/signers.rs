//! A v4 package that several keys sign: rpm 6 reads only the list in tag 278, and rpm 4 only the
//! legacy tags.

use base64::{Engine, prelude::BASE64_STANDARD};

use super::{craft::*, *};
use crate::support::packages::*;

const ADD: SignOptions = SignOptions { add: true, payload_signature: false };
const BOTH: SignOptions = SignOptions { add: false, payload_signature: true };

/// The list holds one good signature by each of these keys, in this order.
#[track_caller]
fn assert_lists(package: &[u8], signers: &[&Signer]) {
    let parts = Parts::of(package);
    let (_, count, list) = &parts.signature[&278];
    assert_eq!(*count as usize, signers.len());
    for (text, signer) in list.split(|byte| *byte == 0).zip(signers) {
        let signature = BASE64_STANDARD.decode(text).unwrap();
        assert!(sqv_accepts(&armored(signer), &signature, &parts.main_header()));
        verify(package, signer).unwrap();
        assert!(try_sign(package, signer, ADD).unwrap() == package);
    }
}

fn with_list(package: &[u8], signer: &Signer) -> Vec<u8> {
    let mut parts = Parts::of(package);
    let signature = signer.sign_detached(&mut &parts.main_header()[..], now()).unwrap();
    parts.signature.insert(278, strings(&[BASE64_STANDARD.encode(signature.bytes())]));
    parts.build()
}

#[test]
fn adding_lists_every_signer_and_rpm_4_goes_on_seeing_the_first() {
    let (first, third) = (try_sign(&sample_rpm(), &RSA, BOTH).unwrap(), signer(Algorithm::Ed25519));
    let two = try_sign(&first, &ED25519, ADD).unwrap();
    assert_lists(&two, &[&RSA, &ED25519]);
    let three = try_sign(&two, &third, ADD).unwrap();
    assert_lists(&three, &[&RSA, &ED25519, &third]);
    for tag in [268, 1002] {
        assert_eq!(Parts::of(&three).signature[&tag], Parts::of(&first).signature[&tag]);
    }
    RpmKeyring::trusting(&armored(&RSA)).assert_accepts(&three);

    let replaced = sign(&three, &ED25519);
    assert_eq!(Parts::of(&replaced).signature_tags(), [267, 269, 273, 1000, 1004, 1007, 1008]);
}

#[test]
fn a_signature_that_the_list_lacks_does_not_count() {
    let hidden = with_list(&sign(&sample_rpm(), &RSA), &ED25519);
    assert_refused(verify(&hidden, &RSA), "rpm 6 ignores");
    assert_lists(&try_sign(&hidden, &RSA, ADD).unwrap(), &[&ED25519, &RSA]);
    let third = signer(Algorithm::Ed25519);
    assert_lists(&try_sign(&hidden, &third, ADD).unwrap(), &[&RSA, &ED25519, &third]);
    verify(&sign(&hidden, &RSA), &RSA).unwrap();
}

#[test]
fn a_package_is_signed_already_only_if_both_versions_of_rpm_see_it() {
    let complete = with_list(&sign(&sample_rpm(), &RSA), &RSA);
    assert!(sign(&complete, &RSA) == complete);
    let listed_only = with_list(&sample_rpm(), &RSA);
    RpmKeyring::trusting(&armored(&RSA)).assert_accepts(&sign(&listed_only, &RSA));
}

#[test]
fn adding_is_refused_where_the_result_would_not_verify() {
    let refused = |package: &[u8], options, cause| {
        assert_refused(try_sign(package, &ED25519, options), cause);
    };
    let (first, old) = (sign(&sample_rpm(), &RSA), Parts::of(&sample_rpm()).old().build());
    refused(&first, SignOptions { add: true, ..BOTH }, "cannot take a header+payload");
    refused(&sign(&old, &RSA), ADD, "cannot take a header+payload");

    let both = Parts::of(&try_sign(&sample_rpm(), &RSA, BOTH).unwrap());
    let [mut payload_only, mut unreadable, mut full] = [(); 3].map(|()| both.clone());
    payload_only.signature.remove(&268);
    refused(&payload_only.build(), ADD, "cannot be listed");
    unreadable.signature.insert(268, binary(&[0; 32]));
    refused(&unreadable.build(), ADD, "cannot be listed");
    full.signature.extend((full.signature.len() as u32..31).map(|n| (500 + n, string(""))));
    refused(&full.build(), ADD, "as many signatures as it may");
}
