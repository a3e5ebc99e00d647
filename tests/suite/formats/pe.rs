//! Reading PE files: what is refused, what they say of themselves, and what other signers wrote.

use std::{fs, io, path::Path};

use chancery::formats::{
    Fault,
    pe::{self, Image},
    x509::Chain,
};
use proptest::{prelude::*, sample::Index};

use super::*;
use crate::support::{
    programs::*,
    tools::{seeded, succeed, tool},
};

/// In a PE32+ file: the certificate table's entry, and the second section's offset in the file.
const TABLE_ENTRY: usize = OPTIONAL_HEADER + 144;
const SECOND_SECTION: usize = OPTIONAL_HEADER + 240 + 40 + 20;

fn run(dir: &Path, line: &str) -> String {
    let mut words = line.split_whitespace();
    succeed(tool(words.next().unwrap()).args(words).current_dir(dir))
}

fn new_key(dir: &Path, name: &str) -> Chain {
    let files = format!("-subj /CN={name} -keyout {name}.key -out {name}.crt");
    run(dir, &format!("openssl req -x509 -nodes -newkey rsa:2048 {files}"));
    Chain::from_pem(&fs::read(dir.join(format!("{name}.crt"))).unwrap()).unwrap()
}

/// `command` signs the file `in` into `out`.
fn signed_by(dir: &Path, command: &str, file: &[u8]) -> Vec<u8> {
    fs::write(dir.join("in"), file).unwrap();
    let _ = fs::remove_file(dir.join("out"));
    run(dir, command);
    fs::read(dir.join("out")).unwrap()
}

fn sbsign(dir: &Path, key: &str, file: &[u8]) -> Vec<u8> {
    signed_by(dir, &format!("sbsign --key {key}.key --cert {key}.crt --output out in"), file)
}

/// All that the vault reads before it signs.
fn examine(file: &[u8], add: bool) -> Result<String, Fault> {
    let image = Image::read(file)?;
    image.kept(file, add)?;
    image.digest(file, &mut io::sink())?;
    image.about(file).map(|about| format!("{} {} {}", about.kind, about.arch, about.summary))
}

#[test]
fn a_file_that_verifiers_could_read_in_two_ways_is_refused_with_the_cause() {
    let dir = tempfile::tempdir().unwrap();
    new_key(dir.path(), "a");
    let (plain, signed) = (sample_program(), sbsign(dir.path(), "a", &sample_program()));
    let with = |file: &[u8], at, value| {
        let mut file = file.to_vec();
        put_number(&mut file, at, value);
        file
    };
    for (file, cause) in [
        (vec![], "it is empty"),
        (b"<!DOCTYPE html>".to_vec(), "does not start with MZ"),
        (b"\x7fELF\x02".to_vec(), "not its vmlinux"),
        (b"\x1f\x8b\x08".to_vec(), "gzip"),
        (with(&plain, 64, 0), "no PE header"),
        (plain[..200].to_vec(), "truncated in its headers"),
        (plain[..plain.len() - 1].to_vec(), "truncated in its section .data"),
        (signed[..signed.len() - 1].to_vec(), "truncated in its certificate table"),
        (with(&plain, OPTIONAL_HEADER, 0x107), "neither PE32 nor PE32+"),
        (with(&plain, OPTIONAL_HEADER + 108, 4), "no entry for a certificate table"),
        (with(&plain, OPTIONAL_HEADER + 60, 380), "section table runs past"),
        (with(&plain, 70, 0), "no sections"),
        (with(&plain, 70, 0xffff), "headers are over 256 KiB"),
        (with(&plain, SECOND_SECTION, HEADERS + 256), ".data overlaps"),
        (with(&plain, SECOND_SECTION, HEADERS + 520), "gap of 8 bytes before its section .data"),
        ([&signed[..], b"more"].concat(), "4 bytes after its certificate table"),
        (with(&signed, TABLE_ENTRY, HEADERS), "certificate table overlaps"),
        (with(&signed, plain.len(), 3), "certificate table holds something else"),
    ] {
        assert_refused(examine(&file, false), cause);
    }

    // What is hidden behind a signature goes with that signature, and cannot be kept.
    let length = signed.len() - plain.len() + 8;
    let stuffed = [&signed[..], b"payload!"].concat();
    let stuffed = with(&with(&stuffed, TABLE_ENTRY + 4, length), plain.len(), length);
    examine(&stuffed, false).unwrap();
    assert_refused(examine(&stuffed, true), "data after a signature");
    assert!(pe::looks_like(&plain[..64]) && pe::looks_like(&plain));
    assert!(!pe::looks_like(&b"MZ is how this text begins. ".repeat(9)));
}

#[test]
fn a_file_is_described_in_one_short_plain_line() {
    let described = |file: Vec<u8>| examine(&file, false).unwrap();
    assert!(
        described(installed(SHIM)).starts_with("efi x86_64 EFI program for x86_64: SBAT shim,")
    );
    let windows = program(I386, WINDOWS, &[(".linux", b"no kernel")]);
    assert_eq!(described(windows), "windows i386 Windows program for i386");

    let image = |release: &str, version: &str| {
        let (release, version) = (release.as_bytes(), version.as_bytes());
        described(program(
            AARCH64,
            EFI,
            &[(".osrel", release), (".uname", version), (".linux", b"x")],
        ))
    };
    let expected = "uki aarch64 Unified kernel image for aarch64: Example 1; Linux 6.9";
    assert_eq!(image("ID=example\nPRETTY_NAME=\"Example 1\"\n", "6.9"), expected);
    assert_eq!(image("\u{feff}PRETTY_NAME='Example 1'\r\nID=example", "6.9\r\n"), expected);
    let odd = image(&format!("NAME=\x1b[2J\u{202e}; Linux 1{}", "x".repeat(999)), "6.9");
    assert!(odd.contains(": ?[2J?? Linux 1xxx") && odd.ends_with("x...; Linux 6.9"), "{odd}");
    assert!(odd.len() < 130);
}

#[test]
fn other_signers_work_verifies_only_where_the_platform_looks_for_it() {
    let dir = tempfile::tempdir().unwrap();
    let (dir, sections) = (dir.path(), [(".text", &b"code"[..])]);
    let (a, b) = (new_key(dir, "a"), new_key(dir, "b"));
    let nest = "osslsigncode sign -nest -h sha384 -key b.key -certs b.crt -in in -out out";
    for subsystem in [EFI, WINDOWS] {
        let once = sbsign(dir, "a", &program(X86_64, subsystem, &sections));
        let (listed, nested) = (sbsign(dir, "b", &once), signed_by(dir, nest, &once));
        let (seen, unseen) = if subsystem == EFI { (listed, nested) } else { (nested, listed) };
        let digest = pe::verify(&once[..], &a).unwrap();
        assert_refused(pe::verify(&once[..], &b), "no signature by this key");
        assert_eq!(pe::signers(&seen[..]).unwrap().len(), 2);
        assert_eq!(pe::verify(&seen[..], &b).unwrap(), digest);
        assert_eq!(pe::verify(&unseen[..], &a).unwrap(), digest);
        assert_refused(pe::verify(&unseen[..], &b), "does not look");
    }
}

#[test]
fn a_mutant_verifies_only_if_no_signed_byte_changed() {
    let dir = tempfile::tempdir().unwrap();
    let (chain, plain) = (new_key(dir.path(), "a"), sample_program());
    let signed = sbsign(dir.path(), "a", &plain);
    let checksum = OPTIONAL_HEADER + 64..OPTIONAL_HEADER + 68;
    proptest!(seeded(1500), |(in_headers: bool, at: Index, flip in 1..=255u8)| {
        let (mut file, at) = (signed.clone(), at.index(if in_headers { 410 } else { signed.len() }));
        file[at] ^= flip;
        let verified = pe::verify(&file[..], &chain);
        if at < plain.len() {
            prop_assert_eq!(verified.is_ok(), checksum.contains(&at));
        }
        for fault in [verified.err(), examine(&file, true).err()].into_iter().flatten() {
            prop_assert!(matches!(fault, Fault::Invalid(_) | Fault::TooLarge(_)), "{fault:?}");
        }
    });
}
