//! What is signed is read by rpm as rules, approvers and the audit log read it.

use std::{env, fs, path::PathBuf};

use chancery::rpm::Package;

use super::{craft::*, mutants::mutant, *};
use crate::support::{packages::*, tools::succeed};

/// rpm reads a tag in one way to print it, and in another to compare or install, as NEVR does.
const QUERY: &str = "%{NAME}|%{EPOCH}|%{VERSION}|%{RELEASE}|%|SOURCERPM?{%{ARCH}}:{src}||\
    %{VENDOR}|%{NEVR}|%{EPOCHNUM}\n";

fn as_rpm_would_print(package: &Package) -> String {
    let Package { name, epoch, version, release, arch, vendor } = package;
    let nevr = package.nevra().strip_suffix(&format!(".{arch}")).unwrap().to_owned();
    let (number, vendor) = (epoch.unwrap_or(0), vendor.as_deref().unwrap_or("(none)"));
    let epoch = epoch.map_or("(none)".into(), |epoch| epoch.to_string());
    format!("{name}|{epoch}|{version}|{release}|{arch}|{vendor}|{nevr}|{number}")
}

/// Each signed package, with a name for it, passes `rpm -K` and is read alike in every locale.
fn assert_rpm_agrees(signed: &[(String, Vec<u8>)]) {
    let (keyring, dir) = (RpmKeyring::trusting(&armored(&ED25519)), tempfile::tempdir().unwrap());
    let save = |(name, package): &(String, Vec<u8>)| {
        let path = dir.path().join(format!("{name}.rpm"));
        fs::write(&path, package).map(|()| path).unwrap()
    };
    let paths: Vec<PathBuf> = signed.iter().map(save).collect();
    keyring.assert_accepts_files(&paths);
    // rpm goes by the variable's text, so these locales need not be installed.
    for locale in ["C", "xx", "de_DE.UTF-8", "en_US.UTF-8"] {
        let mut query = keyring.rpm();
        query.env("LANGUAGE", locale).args(["-qp", "--nosignature", "--qf", QUERY]);
        let theirs = succeed(query.args(&paths));
        assert_eq!(theirs.lines().count(), signed.len());
        for ((name, package), theirs) in signed.iter().zip(theirs.lines()) {
            let head = Head::read(&mut &package[..]).unwrap();
            assert_eq!(as_rpm_would_print(head.package()), theirs, "{name} in {locale}");
        }
    }
}

fn attempt(package: &[u8]) -> rpm::Result<Vec<u8>> {
    try_sign(package, &ED25519, SignOptions::default())
}

fn with(tag: u32, value: Value) -> Parts {
    let mut parts = Parts::of(&sample_rpm());
    parts.main.insert(tag, value);
    parts
}

fn translated(texts: &[&str]) -> Value {
    (9, texts.len() as u32, (texts.join("\0") + "\0").into())
}

#[test]
fn whatever_mutant_is_signed_rpm_accepts_and_reads_as_we_do() {
    let count = env::var("CHANCERY_TEST_MUTANTS").map_or(1500, |count| count.parse().unwrap());
    let mut signed = 0;
    for batch in Vec::from_iter(0..count).chunks(3000) {
        let sign = |number: &u64| Some((number.to_string(), attempt(&mutant(*number)).ok()?));
        let batch = Vec::from_iter(batch.iter().filter_map(sign));
        assert_rpm_agrees(&batch);
        signed += batch.len() as u64;
    }
    println!("{signed} of {count} mutants were signed");
    assert!((count / 4..count * 3 / 4).contains(&signed), "{signed} of {count} were signed");
}

#[test]
fn a_field_that_has_two_readings_is_refused() {
    let refused = |tag, value, cause| assert_refused(attempt(&with(tag, value).build()), cause);
    for tag in [1000, 1001, 1002, 1011, 1022] {
        refused(tag, translated(&["myapp", "openssh"]), "differ by language");
        refused(tag, strings(&["myapp".into(), "openssh".into()]), "wrong type");
        refused(tag, binary(b"myapp\0"), "wrong type");
    }
    refused(1003, (4, 2, vec![0, 0, 0, 1, 0, 0, 0, 9]), "has several");
    refused(1003, (5, 1, vec![0, 0, 0, 1, 0, 0, 0, 9]), "wrong type");
    refused(1011, string(&("Example".repeat(37) + " is not the vendor")), "its vendor");
    refused(1011, string("Example\n"), "its vendor");
    refused(1022, string("src"), "it is binary");
    refused(1106, (4, 1, vec![0, 0, 0, 1]), "source package to one rpm");
    refused(1 << 31 | 1000, string("openssh"), "misplaced");
}

#[test]
fn a_main_header_is_one_region_with_each_tag_once() {
    let mut parts = Parts::of(&sample_rpm());
    let mut entries = Vec::from_iter(parts.main.clone());
    let mut build = |entries: &[_], flaw| {
        let main = write_entries(entries, 63, flaw);
        parts.describe(&main);
        attempt(&parts.join(write(&parts.signature, 62), &main))
    };
    build(&entries, Flaw::None).unwrap();
    for flaw in Flaw::ALL {
        assert_refused(build(&entries, flaw), "main header");
    }
    entries.push((1049, strings(&["another-requirement".into()])));
    assert_refused(build(&entries, Flaw::None), "appears twice");
}

#[test]
fn neither_header_may_speak_for_the_other() {
    let in_main = [(261, binary(&[0; 16])), (273, string("00")), (1046, (4, 1, vec![0; 4]))];
    for (tag, value) in in_main {
        assert_refused(attempt(&with(tag, value).build()), "belongs in the signature header");
    }
    let in_signature = [(261, binary(&[0; 16]), "does not belong"), (274, string("03"), "type")];
    for (tag, value, cause) in in_signature {
        let mut parts = Parts::of(&sample_rpm());
        parts.signature.insert(tag, value);
        assert_refused(attempt(&parts.build()), cause);
    }
}

#[test]
fn a_signature_header_keeps_room_for_the_signatures() {
    let filled = |count: u32| {
        let mut parts = Parts::of(&sample_rpm()).old();
        parts
            .signature
            .extend((parts.signature.len() as u32..count).map(|n| (500 + n, string(""))));
        attempt(&parts.build())
    };
    assert_rpm_agrees(&[("full".into(), filled(29).unwrap())]);
    assert_refused(filled(30), "too many tags");
}

#[test]
fn an_odd_package_that_has_one_reading_is_signed() {
    let source = Parts::of(&Rpm::named("sample").source().build());
    let mut unmarked = Parts::of(&sample_rpm());
    unmarked.main.remove(&1044);
    let odd = [
        ("an empty release", with(1002, string(""))),
        ("a vendor in one language", with(1011, translated(&["Example"]))),
        ("a vendor that is the same in two", with(1011, translated(&["Example", "Example"]))),
        ("a vendor in Latin-1", with(1011, (6, 1, b"N\xFCrnberg\0".into()))),
        ("a tag that rpm does not know", with(7777, binary(b"x"))),
        ("a binary package with no source", unmarked),
        ("an old source package", source.old_source()),
    ];
    assert_rpm_agrees(&odd.map(|(name, parts)| (name.into(), attempt(&parts.build()).unwrap())));
}
