//! Clear-signed text: nothing panics, no document passes for one that our key signed, and any text
//! that can be signed comes back out of its document.

#![no_main]

use std::time::SystemTime;

use chancery_fuzz::{
    SIGNER,
    openpgp::{ClearSigned, canonical_text_sha256, check_text},
    unless_refused,
};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some(document) = unless_refused(ClearSigned::parse(input)) {
        assert!(document.text.len() < input.len() && !document.signatures.is_empty());
        assert!(unless_refused(SIGNER.public().verify_clear_signed(&document)).is_none());
    }
    let signed = SIGNER.clear_sign(input, SystemTime::now());
    assert_eq!(signed.is_ok(), check_text(input).is_ok());
    if let Ok(signed) = signed {
        let document = ClearSigned::parse(&signed).unwrap();
        assert!(document.text.starts_with(input) && document.text.len() <= input.len() + 1);
        assert_eq!(canonical_text_sha256(&document.text), canonical_text_sha256(input));
        // Verifying is slow, and would take most of the run.
        if input.len() % 16 == 0 {
            SIGNER.public().verify_clear_signed(&document).unwrap();
        }
    }
});
