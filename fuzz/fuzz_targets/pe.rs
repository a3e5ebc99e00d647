//! PE files: nothing panics, bad input is blamed on the input, and a file whose signatures are
//! written anew reads back with the same digest.

#![no_main]

use std::io;

use chancery_fuzz::{
    formats::{
        cms::Signature,
        pe::{self, Image},
    },
    unless_invalid,
};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let Some(image) = unless_invalid(Image::read(file)) else { return };
    assert!(pe::looks_like(file));
    let summary = image.about(file).unwrap().summary;
    assert!(summary.len() < 300 && summary.bytes().all(|byte| matches!(byte, b' '..=b'~')));
    let mut body = Vec::new();
    let digest = image.digest(file, &mut body).unwrap();
    unless_invalid(pe::signers(file));
    let Some(kept) = unless_invalid(image.kept(file, true)) else { return };

    // The file's first signature stands in for a new one. Up to 7 bytes of padding follow it.
    let entry = image.entries(file).unwrap().into_iter().next().unwrap_or_default();
    let der = |padding| entry.get(4..entry.len().checked_sub(padding)?);
    let Some(new) = (0..8).find_map(|padding| Signature::parse(der(padding)?).ok()) else { return };
    let Some(signed) = unless_invalid(image.signed(&digest, kept, new)) else { return };
    let signed = &[signed.head, body, signed.tail].concat()[..];
    let again = Image::read(signed).unwrap().digest(signed, &mut io::sink()).unwrap();
    assert_eq!(again.sha256, digest.sha256);
});
