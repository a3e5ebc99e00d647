//! CMS signatures and time-stamp replies: nothing panics, and a signature that was read is written
//! so that it reads back the same.

#![no_main]

use std::sync::LazyLock;

use chancery_fuzz::{formats::cms::Signature, unless_invalid};

/// The least that reads as a signature. Every identifier in it but the first is 1.2.3.4.
static BARE: LazyLock<Signature> = LazyLock::new(|| {
    let tagged = |tag: u8, parts: &[&[u8]]| {
        let content = parts.concat();
        [vec![tag, content.len() as u8], content].concat()
    };
    let (version, any) = ([2, 1, 1], [0x30, 5, 6, 3, 42, 3, 4]);
    let signer = tagged(0x30, &[&version, &[0x80, 0], &any, &any, &[4, 0]]);
    let data = tagged(0x30, &[&version, &[0x31, 0], &any, &tagged(0x31, &[&signer])]);
    let signed_data = [6, 9, 42, 0x86, 0x48, 0x86, 0xf7, 13, 1, 7, 2];
    Signature::parse(&tagged(0x30, &[&signed_data, &tagged(0xa0, &[&data])])).unwrap()
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    unless_invalid(BARE.clone().add_timestamp(input, 1));
    let Some(signature) = unless_invalid(Signature::parse(input)) else { return };
    unless_invalid(signature.signer_id());
    unless_invalid(signature.image_digest());
    signature.has_timestamp();
    let written = signature.to_der().unwrap();
    assert_eq!(Signature::parse(&written).unwrap().to_der().unwrap(), written);
});
