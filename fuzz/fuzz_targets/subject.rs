//! A certificate's subject as somebody types it: nothing panics, and one that is taken has a part.

#![no_main]

use chancery_fuzz::{formats::x509::parse_subject, unless_invalid};

libfuzzer_sys::fuzz_target!(|typed: &str| {
    if let Some(name) = unless_invalid(parse_subject(typed)) {
        assert!(name.entries().next().is_some());
        name.to_der().unwrap();
    }
});
