//! The RPM header parser: nothing panics, and a header that was written reads back the same.

#![no_main]
#![allow(dead_code)]

#[path = "../../src/formats/rpm/header.rs"]
mod header;
#[path = "../../src/formats/rpm/header_writer.rs"]
mod header_writer;
#[path = "../../src/formats/rpm/layout.rs"]
mod layout;
#[path = "../../src/formats/rpm/malformed.rs"]
mod malformed;

use std::collections::BTreeMap;

use bytes::Bytes;
use header::{Header, INT64, Part, Value};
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
        let _ = (
            header.string(*tag, &[value.kind]),
            header.number(*tag, INT64),
            value.strings().count(),
        );
    }
    let written = write(header.entries.into_iter().collect(), part);
    // A region's own entry can take a header that had none past the limit.
    if let Ok(again) = Header::parse(&written.clone().into(), part) {
        assert!(again.is_regular);
        assert_eq!(write(again.entries.into_iter().collect(), part), written);
    } else {
        assert_eq!((part, &written[8..12]), (Part::Signature, &33u32.to_be_bytes()[..]));
    }
}

fn write(entries: BTreeMap<u32, Value>, part: Part) -> Vec<u8> {
    let mut bytes = Vec::new();
    header_writer::write(&entries, part, &mut bytes);
    assert_eq!(bytes.len(), header_writer::written_length(&entries));
    bytes
}
