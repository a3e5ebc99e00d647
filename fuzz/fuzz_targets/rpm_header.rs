//! The RPM header parser: nothing panics, and a header that was written reads back the same.

#![no_main]
#![allow(dead_code)]

#[path = "../../src/formats/rpm/header.rs"]
mod header;
#[path = "../../src/formats/rpm/layout.rs"]
mod layout;
#[path = "../../src/formats/rpm/malformed.rs"]
mod malformed;

use std::collections::BTreeMap;

use bytes::Bytes;
use header::{Header, Part};
use layout::Progress;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let bytes = Bytes::copy_from_slice(input);
    let _ = layout::exactly(input);
    match layout::scan(input) {
        Ok(Progress::Known(layout)) if layout.main.end <= input.len() => {
            check(&bytes.slice(layout.signature), Part::Signature);
            check(&bytes.slice(layout.main), Part::Main);
        }
        Ok(Progress::Wants(length, _)) => assert!(length > input.len()),
        _ => check(&bytes, Part::Main),
    }
});

fn check(bytes: &Bytes, part: Part) {
    let Ok(header) = Header::parse(bytes, part) else { return };
    for (tag, value) in header.entries.iter().take(64) {
        let _ = (header.string(*tag), header.number(*tag), value.strings().count());
    }
    let entries: BTreeMap<_, _> = header.entries.into_iter().collect();
    let written = header::write(&entries, part);
    let again = Header::parse(&written.clone().into(), part).unwrap();
    assert_eq!(header::write(&again.entries.into_iter().collect(), part), written);
}
