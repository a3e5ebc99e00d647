//! Reading kernel modules, and verifying what `sign-file` signed.

use std::{fs, sync::LazyLock};

use chancery::formats::{
    Fault,
    module::{self, Module},
    x509::Chain,
};
use openssl::sha::sha256;
use proptest::{collection::vec, prelude::*, sample::Index};

use super::assert_refused;
use crate::support::{
    modules::{Object, VERMAGIC, local_key, sample_module, sign_file},
    tools::{seeded, succeed},
};

/// The sample with one signature and with two, and the certificate of their key.
static SIGNED: LazyLock<([Vec<u8>; 2], Chain)> = LazyLock::new(|| {
    let directory = tempfile::tempdir().unwrap();
    let (key, certificate) = local_key(directory.path(), "nistp256");
    let path = directory.path().join("sample.ko");
    fs::write(&path, sample_module()).unwrap();
    let signed = [(); 2].map(|()| {
        succeed(sign_file(&key, &certificate).arg(&path));
        fs::read(&path).unwrap()
    });
    (signed, Chain::from_pem(&fs::read(certificate).unwrap()).unwrap())
});

fn name_of(object: &Object) -> Result<String, Fault> {
    Module::read(&object.build()[..]).map(|module| module.info.name)
}

#[test]
fn a_modules_name_is_the_one_that_the_kernel_would_use() {
    let summary = Module::read(&sample_module()[..]).unwrap().info.summary();
    assert_eq!(summary, format!("module sample 1.2 for {VERMAGIC}"));
    for (format, offset) in [("elf32-little", 12), ("elf32-big", 12), ("elf64-big", 24)] {
        let object = Object { format, ..Object::with_name_at(offset, "loop", "name=loop\0") };
        assert!(module::looks_like(&object.build()), "{format}");
        assert_eq!(name_of(&object).unwrap(), "loop", "{format}");
    }
    let named = |offset, name, info| name_of(&Object::with_name_at(offset, name, info));
    assert_eq!(named(24, "old", "license=GPL\0").unwrap(), "old");
    assert_eq!(named(24, "dm-crypt", "name=dm_crypt\0name=dm-crypt\0").unwrap(), "dm_crypt");
    assert_eq!(named(320, "shuffled", "name=shuffled\0").unwrap(), "shuffled");
    assert_refused(named(24, "other", "name=ours\0"), "would be loaded as other");
    assert_refused(named(24, "ours", "name=ours\0name=other\0"), "gives another name");
    assert_refused(named(16, "ours_andother", "name=ours_andother\0"), "loaded as other");
    for name in ["", "two words", &"x".repeat(56)] {
        assert_refused(named(24, name, "license=GPL\0"), "its name is missing, too long");
    }
}

#[test]
fn what_no_kernel_could_load_is_refused_with_the_cause() {
    let read = |bytes: &[u8]| Module::read(bytes).map(drop);
    assert_refused(read(b""), "it is empty");
    assert_refused(read(b"<html>Not found</html>"), "not an ELF file");
    assert_refused(read(&fs::read("/bin/sh").unwrap()), "it is a program, a library");
    let mut object = Object::module("sample");
    object.sections.push((".modinfX", b"name=other\0".into()));
    let mut twice = object.build();
    let at = twice.windows(8).position(|name| name == b".modinfX").unwrap();
    twice[at + 7] = b'o';
    assert_refused(read(&twice), "the section .modinfo twice");
    object.sections.clear();
    assert_refused(read(&object.build()), "an object without the section");
    let stacked = [sample_module(), module::trailer(b"old").repeat(17)].concat();
    assert_refused(read(&stacked), "more than 16 signatures");
    assert_refused(read(&module::trailer(&[0; 100])[1..]), "longer than the file");
}

#[test]
fn what_sign_file_signed_verifies_and_keeps_its_digest() {
    let (signed, chain) = &*SIGNED;
    for signed in signed {
        assert_eq!(module::verify(&signed[..], chain).unwrap(), sha256(&sample_module()));
        assert_eq!(module::signers(&signed[..]).unwrap().len(), 1);
    }
    assert!(module::signers(&sample_module()[..]).unwrap().is_empty());
    assert_refused(module::verify(&sample_module()[..], chain), "not signed");
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn no_module_that_is_cut_short_is_read(end: Index) {
        let whole = sample_module();
        prop_assert!(matches!(Module::read(&whole[..end.index(whole.len())]), Err(Fault::Invalid(_))));
    }

    #[test]
    fn no_change_to_a_module_goes_unnoticed(at: Index, bits in 1..=255u8) {
        let mut signed = SIGNED.0[0].clone();
        signed[at.index(sample_module().len())] ^= bits;
        prop_assert!(module::verify(&signed[..], &SIGNED.1).is_err());
    }

    #[test]
    fn damage_is_blamed_on_the_file(changes in vec(any::<(Index, u8)>(), 1..12)) {
        let mut signed = SIGNED.0[1].clone();
        changes.iter().for_each(|(at, byte)| *at.get_mut(&mut signed) = *byte);
        let result = module::verify(&signed[..], &SIGNED.1);
        prop_assert!(!matches!(result, Err(Fault::Io(_) | Fault::Internal(_))), "{result:?}");
    }
}
