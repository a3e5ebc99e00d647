//! Signing sound packages of every shape.

use std::{fs, io::Read};

use base64::{Engine, prelude::BASE64_STANDARD};
use chancery::{
    openpgp::{Algorithm, PublicKey},
    rpm::{self, Head, SignOptions},
};

use super::{craft::*, *};
use crate::support::{packages::*, tools::*};

const ADD: SignOptions = SignOptions { add: true, payload_signature: false };
const BOTH: SignOptions = SignOptions { add: false, payload_signature: true };

fn sample() -> Parts {
    Parts::of(&sample_rpm())
}

fn rpmsign(package: &[u8], gpg: &Gpg, arguments: &[&str]) -> Vec<u8> {
    let file = file_with(package);
    let program = format!("__gpg {}", tool("gpg").get_program().display());
    let mut command = tool("rpmsign");
    command.env("GNUPGHOME", gpg.home()).args(["-D", &program, "-D", "_gpg_name Release"]);
    succeed(command.args(arguments).arg(file.path()));
    fs::read(file.path()).unwrap()
}

#[test]
fn rpm_accepts_every_shape_of_package_and_only_its_signatures_change() {
    let mut file_signed = sample();
    file_signed.signature.insert(274, strings(&["0302".repeat(20_000)]));
    file_signed.signature.insert(276, strings(&["dmVyaXR5".into()]));
    file_signed.signature.insert(277, (4, 1, 1u32.to_be_bytes().into()));
    let tight = Rpm::named("tight").payload(300_000).define("__gpg_reserved_space 8").build();
    let shapes = [
        ("plain", sample_rpm(), true),
        ("source", Rpm::named("sample").source().build(), true),
        ("over 64 KiB of IMA and fs-verity signatures", file_signed.build(), true),
        ("v6", sample().v6().build(), true),
        ("too little reserved space", tight, false),
        ("SHA-256 only, no reserved space", sample().sha256_only().build(), false),
        ("old", sample().old().build(), false),
    ];
    for signer in [&*RSA, &*ED25519] {
        let keyring = RpmKeyring::trusting(&armored(signer));
        for (shape, package, keeps_size) in &shapes {
            let signed = sign(package, signer);
            keyring.assert_accepts(&signed);
            verify(&signed, signer).unwrap();
            assert_eq!(signed.len() == package.len(), *keeps_size, "{shape}");
            assert_eq!(sign(&signed, signer), signed, "{shape}: signing again changed it");
            let [before, after] = [package, &signed].map(|package| {
                let mut parts = Parts::of(package);
                parts
                    .signature
                    .retain(|tag, _| ![267, 268, 278, 999, 1002, 1005, 1008].contains(tag));
                parts
            });
            assert!(before == after, "{shape}");
        }
    }
}

#[test]
fn rpmsign_delsign_gives_back_the_unsigned_package() {
    let gpg = Gpg::empty();
    for package in [sample_rpm(), sample().old().build(), sample().sha256_only().build()] {
        for (signer, options) in [(&*RSA, BOTH), (&*ED25519, SignOptions::default())] {
            let signed = try_sign(&package, signer, options).unwrap();
            let mut unsigned = rpmsign(&signed, &gpg, &["--delsign"]);
            // Some rpmsign, 4.18.0 among them, does not hand the freed bytes back to the reserved space.
            if signed.len() == package.len() && unsigned.len() < package.len() {
                let mut parts = Parts::of(&unsigned);
                parts.signature.insert(1008, Parts::of(&package).signature[&1008].clone());
                unsigned = parts.build();
            }
            assert!(unsigned == package);
        }
    }
}

#[test]
fn each_algorithm_signs_into_its_own_tags() {
    let p256 = signer(Algorithm::NistP256);
    for (signer, header_tag, both_tag) in
        [(&*RSA, 268, 1002), (&ED25519, 267, 1005), (&p256, 267, 1005)]
    {
        let plain = Parts::of(&sign(&sample_rpm(), signer));
        assert_eq!(plain.signature_tags(), [header_tag, 269, 273, 1000, 1004, 1007, 1008]);
        // gpg judges, because the rpm at hand may not know ECDSA.
        let gpg = Gpg::trusting(&armored(signer));
        let asked = try_sign(&sample_rpm(), signer, BOTH).unwrap();
        for parts in [asked, sign(&sample().old().build(), signer)].map(|bytes| Parts::of(&bytes)) {
            let both = [parts.main_header(), parts.payload.clone()].concat();
            assert!(gpg.accepts_detached(&parts.signature[&header_tag].2, &parts.main_header()));
            assert!(gpg.accepts_detached(&parts.signature[&both_tag].2, &both));
        }
    }
}

#[test]
fn the_header_alone_is_signed_only_when_it_vouches_for_the_payload() {
    let header_only = |package: Vec<u8>, options| {
        rpm::sign(&Head::read(&mut &package[..]).unwrap(), None, &RSA, options, now())
    };
    header_only(sample_rpm(), SignOptions::default()).unwrap();
    header_only(sample().v6().build(), BOTH).unwrap();
    assert_refused(header_only(sample_rpm(), BOTH), "send the whole package");
    assert_refused(header_only(sample().old().build(), ADD), "send the whole package");
}

#[test]
fn signing_a_v4_package_again_leaves_nothing_of_the_old_key() {
    let gpg = Gpg::empty();
    let fingerprint = gpg.generate("rsa2048", "sign", "");
    let theirs = rpmsign(&sample_rpm(), &gpg, &["--addsign", "--rpmv3"]);
    let their_key = PublicKey::from_bytes(&gpg.run(&["--export"])).unwrap();
    let mut payload = &theirs[..];
    let head = Head::read(&mut payload).unwrap();
    assert_eq!(rpm::signatures(&head).len(), 2);
    assert_eq!(rpm::verify(&head, &mut payload, &their_key).unwrap().fingerprint, fingerprint);
    assert_refused(verify(&theirs, &ED25519), &fingerprint);
    let added = try_sign(&theirs, &ED25519, ADD).unwrap();
    let their_keyring = RpmKeyring::trusting(&their_key.armored().unwrap());
    assert_eq!(their_keyring.details(&added).matches("Signature").count(), 2);
    their_keyring.assert_accepts(&added);

    let ours = sign(&theirs, &ED25519);
    assert_eq!(Parts::of(&ours).signature_tags(), [267, 269, 273, 1000, 1004, 1007, 1008]);
    RpmKeyring::trusting(&armored(&ED25519)).assert_accepts(&ours);
}

#[test]
fn a_bad_signature_that_names_our_key_is_replaced() {
    let keyring = RpmKeyring::trusting(&armored(&RSA));
    for tag in [268, 1002] {
        let mut parts = Parts::of(&try_sign(&sample_rpm(), &RSA, BOTH).unwrap());
        parts.signature.get_mut(&tag).unwrap().2[100] ^= 1;
        let forged = parts.build();
        assert_refused(verify(&forged, &RSA), "does not match");
        keyring.assert_accepts(&sign(&forged, &RSA));
    }
}

#[test]
fn adding_to_a_v6_package_keeps_the_other_signatures_and_replacing_drops_them() {
    let first = try_sign(&sample().v6().build(), &RSA, BOTH).unwrap();
    assert_eq!(Parts::of(&first).signature_tags(), [268, 273, 278, 279, 999]);
    let mut by_rpm_4 = Parts::of(&first);
    by_rpm_4.signature.remove(&278);
    for first in [first, by_rpm_4.build()] {
        let both = try_sign(&first, &ED25519, ADD).unwrap();
        let parts = Parts::of(&both);
        assert_eq!(parts.signature_tags(), [268, 273, 278, 279, 999]);
        let (_, count, list) = &parts.signature[&278];
        assert_eq!(*count, 2);
        for (text, signer) in list.split(|byte| *byte == 0).zip([&*RSA, &*ED25519]) {
            let signature = BASE64_STANDARD.decode(text).unwrap();
            assert!(sqv_accepts(&armored(signer), &signature, &parts.main_header()));
            assert_eq!(try_sign(&both, signer, ADD).unwrap(), both);
        }
        let replaced = sign(&both, &ED25519);
        assert_eq!(Parts::of(&replaced).signature_tags(), [267, 273, 278, 279, 999]);
        assert_refused(verify(&replaced, &RSA), "not this key");
    }
}

#[test]
fn signatures_with_a_leading_zero_byte_are_accepted() {
    let package = sample_rpm();
    let head = Head::read(&mut &package[..]).unwrap();
    let directory = tempfile::tempdir().unwrap();
    for signer in [&*RSA, &*ED25519] {
        let signed: Vec<(usize, Vec<u8>)> = (0..2500)
            .map(|second| {
                let time = now() - Duration::from_secs(second);
                let prefix = rpm::sign(&head, None, signer, ADD, time).unwrap().prefix;
                let package = [&prefix, &package[prefix.len()..]].concat();
                // The signature is the first tag after the region; this is its length.
                (u16::from_be_bytes([prefix[142], prefix[143]]).into(), package)
            })
            .collect();
        let longest = signed.iter().map(|(length, _)| *length).max().unwrap();
        assert!(signed.iter().any(|(length, _)| *length < longest), "none had a leading zero");
        let paths = signed.iter().enumerate().map(|(number, (length, package))| {
            if *length < longest {
                verify(package, signer).unwrap();
            }
            let path = directory.path().join(format!("{number}.rpm"));
            fs::write(&path, package).unwrap();
            path
        });
        RpmKeyring::trusting(&armored(signer)).assert_accepts_files(&paths.collect::<Vec<_>>());
    }
}

#[test]
fn a_payload_over_4_gib_is_checked_and_signed() {
    const SIZE: u64 = (4 << 30) + 1;
    let mut parts = sample().sha256_only();
    // head -c 4294967297 /dev/zero | sha256sum
    let digest = "fbb82f7b353676bb562eb82157fcf0ea42c36492ca13ee56dbf82c08b6802c5c";
    parts.main.insert(5092, strings(&[digest.into()]));
    parts.signature.remove(&1000);
    let size = SIZE + parts.main_header().len() as u64;
    parts.signature.insert(270, (5, 1, size.to_be_bytes().into()));
    parts.payload.clear();
    let head = Head::parse(parts.build().into()).unwrap();
    let sign = |size| {
        let mut zeros = fs::File::open("/dev/zero").unwrap().take(size);
        rpm::sign(&head, Some(&mut zeros), &ED25519, ADD, now())
    };
    assert_refused(sign(1), "truncated in its payload");
    let signed = head.with_prefix(&sign(SIZE).unwrap().prefix).unwrap();
    rpm::verify_header(&signed, ED25519.public()).unwrap();
}

#[test]
fn a_head_names_its_package_as_rpm_does() {
    let package = Rpm::named("tool").tag("Epoch: 2").tag("Vendor: Example").build();
    let head = Head::read(&mut &package[..]).unwrap();
    let mut query = tool("rpm");
    query.args(["-qp", "--qf", "%{NEVRA} %{SHA256HEADER}"]);
    let ours = format!("{} {}", head.package().nevra(), hex::encode(head.header_sha256()));
    assert_eq!(succeed(query.arg(file_with(&package).path())), ours);
    assert_eq!(head.package().vendor.as_deref(), Some("Example"));
    let source = Rpm::named("tool").source().build();
    assert_eq!(Head::read(&mut &source[..]).unwrap().package().nevra(), "tool-1.0-1.src");
    assert!(rpm::looks_like_header(head.main_header()) && !rpm::looks_like_header(&package));
}

#[test]
fn a_returned_prefix_may_change_only_signatures() {
    let head = Head::read(&mut &sample_rpm()[..]).unwrap();
    let mut parts = Parts::of(&sign(&sample_rpm(), &RSA));
    parts.signature.insert(274, strings(&["0302".into()]));
    let altered = Head::read(&mut &parts.build()[..]).unwrap();
    assert_refused(head.with_prefix(altered.prefix()), "more than the signatures");
}

#[test]
fn the_unsigned_lead_cannot_make_a_package_pass_for_source() {
    let mut parts = Parts::of(&sample_rpm());
    parts.lead[7] = 1;
    assert_eq!(Head::read(&mut &parts.clone().build()[..]).unwrap().package().arch, "noarch");
    assert!(parts.main.remove(&1044).is_some(), "it names its source package");
    assert_refused(Head::read(&mut &parts.build()[..]), "source package to one rpm");
}
