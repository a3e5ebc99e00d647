//! No input makes a parser take much more memory or work than its size. What would is refused.

use std::{fs, io::Read};

use base64::{Engine, prelude::BASE64_STANDARD};
use chancery::openpgp::{self, ClearSigned, PublicKey, Signature, Undecryptable};
use proptest::prelude::*;

use super::{craft::*, *};
use crate::support::{packages::sample_rpm, server::Server, tools::seeded};

const MESSAGE: &[u8] = b"-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\nx\n";

fn packet(tag: u8, body: &[u8]) -> Vec<u8> {
    [&[0xC0 | tag, 255][..], &(body.len() as u32).to_be_bytes(), body].concat()
}

/// A signature that is well formed and false. Its subpackets are of two bytes each.
fn signature_with(subpackets: usize) -> Vec<u8> {
    let area = [1, 100].repeat(subpackets);
    let length = (area.len() as u16).to_be_bytes();
    [&[4, 0x13, 1, 8][..], &length, &area, &[0, 0, 0, 0, 0, 1, 1]].concat()
}

fn number(bytes: u16) -> Vec<u8> {
    [&(bytes * 8).to_be_bytes()[..], &vec![0xFF; bytes.into()]].concat()
}

/// The start of a subkey's packet: version 4, a date, the algorithm and the public numbers.
fn key_body(algorithm: u8, numbers: &[u16]) -> Vec<u8> {
    [4, 0, 0, 0, 1, algorithm].into_iter().chain(numbers.iter().flat_map(|n| number(*n))).collect()
}

/// A sound key, followed by these packets.
fn import_with(packets: &[u8]) -> openpgp::Result<SecretKey> {
    static KEY: LazyLock<Vec<u8>> =
        LazyLock::new(|| generate(Algorithm::Ed25519).to_bytes().unwrap().to_vec());
    SecretKey::import(&[&KEY, packets].concat(), Some(b"passphrase"), false, now())
}

/// An S2K specifier: 2 to the power of `memory` is in KiB.
fn argon2(passes: u8, memory: u8) -> Vec<u8> {
    [&[4][..], &[7; 16], &[passes, 1, memory]].concat()
}

#[test]
fn a_signature_file_holds_few_packets_and_subpackets() {
    let one = packet(2, &signature_with(16));
    assert_eq!(Signature::parse(&one.repeat(128)).unwrap().len(), 128);
    assert_refused(Signature::parse(&one.repeat(129)), "more than 128 packets");
    let crowded = signature_with(2049);
    assert_refused(Signature::parse(&packet(2, &crowded)), "more than 2048 signature subpackets");

    let area = [&[255][..], &(crowded.len() as u32 + 1).to_be_bytes(), &[32], &crowded].concat();
    let outer = [&[4, 0, 1, 8, 0, 0][..], &(area.len() as u16).to_be_bytes(), &area].concat();
    assert_refused(Signature::parse(&packet(2, &outer)), "more than 2048 signature subpackets");
    assert_refused(Signature::parse(&packet(8, &[&[0], &one[..]].concat())), "other kind");
}

#[test]
fn a_key_to_import_has_a_limit_on_each_thing_that_it_can_repeat() {
    let names = |count: u8| Vec::from_iter((0..count).flat_map(|name| packet(13, &[b'a', name])));
    import_with(&names(63)).unwrap();
    assert_refused(import_with(&names(64)), "more than 64 user IDs, photos and subkeys");
    assert_refused(import_with(&packet(14, &key_body(1, &[256, 3])).repeat(64)), "more than 64");
    let signatures = |subpackets, count| packet(2, &signature_with(subpackets)).repeat(count);
    assert_refused(import_with(&signatures(0, 1024)), "more than 1024 packets");
    assert_refused(import_with(&signatures(4096, 2)), "more than 8192 signature subpackets");
    let key = import_with(b"\n").unwrap().to_bytes().unwrap();
    import_with(&key.repeat(3)).unwrap();
    assert_refused(import_with(&key.repeat(4)), "more than 4 times");
    let keyring = [&key[..], &signatures(0, 8192)].concat();
    assert_refused(PublicKey::all_from_bytes(&keyring), "more than 8192 packets");
}

#[test]
fn a_signature_that_can_be_read_but_not_written_is_called_damaged() {
    // Its issuer's fingerprint is of version 14.
    let area = [&[22, 33, 14][..], &[7; 20]].concat();
    let odd = packet(2, &[&[4, 0x13, 1, 8, 0, 23][..], &area, &[0, 0, 0, 0, 0, 1, 1]].concat());
    assert_refused(Signature::parse(&odd), "the signature is damaged");
    assert_refused(import_with(&odd), "the secret key is damaged");
}

#[test]
fn armor_inside_a_packet_is_not_read_past_the_limits() {
    let hidden = format!("\n> {}", armored(&ED25519).replace('\n', "\n> "));
    assert_refused(PublicKey::from_bytes(&packet(0, hidden.as_bytes())), "the key");
}

#[test]
fn numbers_that_would_take_minutes_are_refused() {
    for (algorithm, numbers) in [(1, &[8000, 3][..]), (1, &[256, 8000]), (17, &[8000; 4])] {
        assert_refused(import_with(&packet(14, &key_body(algorithm, numbers))), "larger than RSA");
    }
    let secret = [8000, 8000, 8000, 1].map(number).concat();
    let sum = secret.iter().fold(0u16, |sum, byte| sum.wrapping_add((*byte).into()));
    let body = [key_body(1, &[256, 3]), vec![0], secret, sum.to_be_bytes().into()].concat();
    assert_refused(import_with(&packet(7, &body)), "secret key is damaged");
}

#[test]
fn a_passphrase_that_asks_for_vast_memory_or_time_is_not_tried() {
    let protected = |size, passes, memory| {
        let how = [vec![253, 9, 2], argon2(passes, memory), vec![0; 15 + 64]].concat();
        packet(7, &[key_body(1, &[size, 3]), how].concat())
    };
    assert_refused(import_with(&protected(256, 1, 3)), "passphrase is missing or wrong");
    assert_refused(import_with(&protected(256, 1, 17)), "costs too much");
    assert_refused(import_with(&protected(256, 255, 16)), "costs too much");
    let many = Vec::from_iter((256..268).flat_map(|size| protected(size, 3, 16)));
    assert_refused(import_with(&many), "costs too much");

    let backup = |memory| {
        let lock = packet(3, &[vec![4, 9], argon2(1, memory)].concat());
        let file = [lock, packet(18, &[1; 100])].concat();
        openpgp::decrypting(&file[..], "passphrase").err()
    };
    assert_eq!(backup(3), Some(Undecryptable::WrongPassphrase));
    assert_eq!(backup(17), Some(Undecryptable::OtherFile));
}

#[test]
fn one_signature_dressed_up_as_many_is_not_checked_over_and_over() {
    let mut parts = Parts::of(&sample_rpm()).v6();
    let header = parts.main_header();
    let sign_at = |second| {
        let signature =
            ED25519.sign_detached(&mut &header[..], now() - Duration::from_secs(second));
        BASE64_STANDARD.encode(signature.unwrap().bytes())
    };
    parts.signature.insert(278, strings(&Vec::from_iter((0..9).map(|n| sign_at(100 * n)))));
    let package = parts.build();
    assert_refused(verify(&package, &ED25519), "over 8 times");
    verify(&sign(&package, &ED25519), &ED25519).unwrap();
}

#[test]
fn a_flood_after_the_text_is_refused_by_its_size() {
    let flood = [MESSAGE, b"-----BEGIN PGP SIGNATURE-----", &[b'\n'; 1 << 20], b"-"].concat();
    assert_refused(ClearSigned::parse(&flood), "over 1 MiB after its text");
}

#[test]
fn the_servers_memory_stays_near_the_size_of_the_worst_inputs() {
    const MIB: usize = 1 << 20;
    // Otherwise glibc keeps large freed blocks for each thread, and the peak depends on which
    // threads happened to do the work.
    let server = Server::builder().variable("MALLOC_MMAP_THRESHOLD_", 128 << 10);
    let server = server.in_one_process().start();
    let (ci, user) = (server.ready_to_sign(), server.add_user("plain"));
    let peak = || {
        let status = fs::read_to_string(format!("/proc/{}/status", server.process.id())).unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        line.trim_end_matches("kB").trim().parse::<usize>().unwrap() << 10
    };
    let verify = |file: &[u8]| user.upload("/api/v1/verify", file);
    verify(&ci.upload("/sign/text?key=release", "warm up").ok().body).ok();
    let before = peak();

    let block = |inside: &[u8]| {
        [MESSAGE, b"-----BEGIN PGP SIGNATURE-----\n", inside, b"-----END PGP SIGNATURE-----"]
            .concat()
    };
    verify(&block(&vec![b'\n'; 8 * MIB])).refused(422, "invalid_input");
    let blocks = [b"-----BEGIN PGP SIGNATURE-----\n".repeat(63), vec![b'a'; MIB - 4096]].concat();
    verify(&block(&[&blocks[..], b"\n"].concat())).refused(422, "invalid_input");
    verify(&ci.upload("/sign/text?key=release", "-\n".repeat(MIB / 2)).ok().body).ok();
    let mut parts = Parts::of(&sample_rpm());
    parts.signature.insert(1008, binary(&vec![0; 6 * MIB]));
    verify(&ci.upload("/sign/rpm?key=release", parts.build()).ok().body).ok();
    let grown = (peak() - before) / MIB;
    assert!(grown < 24, "the server grew by {grown} MiB");
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn every_way_of_writing_a_length_is_counted_alike(
        forms in prop::collection::vec((0..5usize, 0..60usize), 1..5),
        cut in 1..10usize,
    ) {
        let mut file = Vec::new();
        for (form, subpackets) in &forms {
            let body = signature_with(subpackets + if *form == 3 { 100 } else { 0 });
            let [_, _, high, low] = (body.len() as u32).to_be_bytes();
            let [over_high, over_low] = (body.len().saturating_sub(192) as u16).to_be_bytes();
            let headers: [&[u8]; 5] = [
                &[0x88, low],
                &[0x89, high, low],
                &[0x8A, 0, 0, high, low],
                &[0xC2, 192 + over_high, over_low],
                &[0xC2, low],
            ];
            file.extend([headers[*form], &body].concat());
        }
        prop_assert_eq!(Signature::parse(&file).unwrap().len(), forms.len());
        prop_assert!(Signature::parse(&file[..file.len() - cut]).is_err());
    }

    #[test]
    fn a_text_signature_verifies_however_its_data_arrives(
        text in "(a|\n|\r\n){0,9}b",
        split in 0..20usize,
    ) {
        let document = ED25519.clear_sign(text.as_bytes(), now()).unwrap();
        let signature = ClearSigned::parse(&document).unwrap().signatures.remove(0);
        let (first, second) = text.as_bytes().split_at(split.min(text.len()));
        let verified = ED25519.public().verify_detached(signature.bytes(), &mut first.chain(second));
        prop_assert!(verified.is_ok());
    }
}
