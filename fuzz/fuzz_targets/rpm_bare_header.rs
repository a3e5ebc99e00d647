//! A main header on its own, as rpmsign hands it over: nothing panics, and the head that is built
//! around it holds exactly those bytes.

#![no_main]

use chancery_fuzz::formats::rpm;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Ok(header) = rpm::read_bare_header(&mut &*input) else { return };
    assert!(input.starts_with(&header));
    if let Ok(Some(head)) = rpm::head_around(&header) {
        assert_eq!(head.main_header(), header);
    }
});
