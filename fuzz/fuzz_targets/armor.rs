//! Signature files and keyrings, armored or binary: nothing panics, and a signature that was read
//! is written as armor that reads back the same.

#![no_main]

use chancery_fuzz::{
    openpgp::{PublicKey, Signature},
    unless_refused,
};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    for signature in unless_refused(Signature::parse(input)).unwrap_or_default() {
        let _ = (signature.issuer(), signature.created(), signature.algorithm_ids());
        let again = Signature::parse(signature.armored().unwrap().as_bytes()).unwrap();
        assert_eq!(again.len(), 1);
        assert_eq!(again[0].bytes(), signature.bytes());
    }
    for key in unless_refused(PublicKey::all_from_bytes(input)).unwrap_or_default() {
        assert!(!key.fingerprint().is_empty());
    }
});
