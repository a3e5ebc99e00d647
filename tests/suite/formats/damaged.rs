//! What is not a sound package is refused with its cause, and never panics the parser.

use chancery::rpm::{self, Head, MAX_HEAD, SignOptions};
use proptest::{prelude::*, sample::Index};

use super::{craft::*, *};
use crate::support::{packages::*, tools::seeded};

fn attempt(package: &[u8]) -> rpm::Result<Vec<u8>> {
    try_sign(package, &ED25519, SignOptions::default())
}

fn shapes() -> &'static [Vec<u8>; 3] {
    static SHAPES: LazyLock<[Vec<u8>; 3]> = LazyLock::new(|| {
        let sample = || Parts::of(&sample_rpm());
        [sample_rpm(), sample().old().build(), sample().v6().build()]
    });
    &SHAPES
}

#[test]
fn each_kind_of_damage_is_named() {
    assert_refused(attempt(b""), "empty");
    assert_refused(attempt(b"\n<!DOCTYPE html><title>404</title>"), "HTML");
    assert_refused(attempt(b"sample.rpm"), "a file's name");
    for package in shapes() {
        let start = Head::read(&mut &package[..]).unwrap().main_header_offset();
        let flipped = |at: usize| {
            let mut package = package.clone();
            package[at] ^= 1;
            attempt(&package)
        };
        assert_refused(attempt(&package[..200]), "truncated in its signature header");
        assert_refused(attempt(&package[..start + 99]), "truncated in its main header");
        assert_refused(attempt(&package[..package.len() - 1]), "truncated in its payload");
        assert_refused(
            attempt(&[package, &b"\r\n"[..]].concat()),
            "2 extra bytes after its payload",
        );
        assert_refused(flipped(start + 900), "main header is corrupt");
        assert_refused(flipped(package.len() - 99), "payload is corrupt");
    }
}

#[test]
fn what_curl_d_leaves_of_a_package_points_to_data_binary() {
    for dropped in [&b"\r\n"[..], b"\r\n\0"] {
        let mut package = sample_rpm();
        package.retain(|byte| !dropped.contains(byte));
        assert_refused(attempt(&package), "--data-binary");
    }
}

#[test]
fn oversized_headers_are_refused_from_their_first_bytes() {
    let mut start = sample_rpm()[..112].to_vec();
    start[108..].copy_from_slice(&(MAX_HEAD as u32).to_be_bytes());
    assert!(matches!(Head::wanted(&start), Err(rpm::Error::TooLarge { .. })));
}

#[test]
fn a_name_that_could_forge_a_log_line_is_refused() {
    for name in ["a\nb", "\x1b[2J", "", &"a".repeat(256)] {
        let mut parts = Parts::of(&sample_rpm());
        parts.main.insert(1000, string(name));
        assert_refused(attempt(&parts.build()), "its name");
    }
}

#[test]
fn a_package_without_digests_is_refused() {
    let mut parts = Parts::of(&sample_rpm()).old();
    parts.signature.remove(&1004);
    assert_refused(attempt(&parts.build()), "digests do not cover");
}

#[test]
fn a_flood_of_signature_packets_is_not_parsed_and_signing_replaces_it() {
    let flood = ED25519.sign_detached(&mut &b""[..], now()).unwrap().bytes().repeat(2000);
    assert_refused(chancery::openpgp::Signature::parse(&flood), "larger than 128 KiB");
    let mut parts = Parts::of(&sample_rpm());
    parts.signature.insert(268, binary(&flood));
    RpmKeyring::trusting(&armored(&ED25519)).assert_accepts(&attempt(&parts.build()).unwrap());
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn no_truncated_package_is_signed(shape in 0..3usize, end: Index) {
        let package = &shapes()[shape];
        prop_assert!(attempt(&package[..end.index(package.len())]).is_err());
    }

    #[test]
    fn no_change_to_the_signed_part_goes_unnoticed(shape in 0..3usize, at: Index, bits in 1..=255u8) {
        let mut package = shapes()[shape].clone();
        let start = Head::read(&mut &package[..]).unwrap().main_header_offset();
        let at = start + at.index(package.len() - start);
        package[at] ^= bits;
        prop_assert!(attempt(&package).is_err());
    }

    #[test]
    fn a_changed_signature_header_is_refused_or_signed_soundly(
        shape in 0..3usize,
        edits in prop::collection::vec((0..420usize, any::<u8>()), 1..4),
    ) {
        let mut package = shapes()[shape].clone();
        edits.into_iter().for_each(|(at, byte)| package[at] = byte);
        if let Ok(signed) = attempt(&package) {
            prop_assert!(verify(&signed, &ED25519).is_ok());
        }
    }

    #[test]
    fn a_head_is_found_however_it_is_cut_into_pieces(shape in 0..3usize, piece in 1..3000usize) {
        let package = &shapes()[shape];
        let mut have = 0;
        while Head::wanted(&package[..have]).unwrap() > have {
            have = package.len().min(have + piece);
        }
        let length = Head::wanted(&package[..have]).unwrap();
        prop_assert_eq!(length, package.len() - Parts::of(package).payload.len());
        prop_assert!(Head::parse(package[..length].to_vec().into()).is_ok());
        prop_assert!(Head::parse(package[..=length].to_vec().into()).is_err());
    }
}
