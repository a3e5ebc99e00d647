//! Importing a secret key: nothing panics, and a key that was accepted can be stored, opened again
//! and published.

#![no_main]

use std::time::SystemTime;

use chancery_fuzz::{SecretKey, openpgp::PublicKey, unless_refused};

/// `fuzz/seed` protects its keys with this.
const PASSPHRASE: &[u8] = b"fuzz";

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let imported = SecretKey::import(input, Some(PASSPHRASE), true, SystemTime::now());
    let Some(key) = unless_refused(imported) else { return };
    let public = SecretKey::from_bytes(&key.to_bytes().unwrap()).unwrap().public();
    let published = PublicKey::from_bytes(public.armored().unwrap().as_bytes()).unwrap();
    assert_eq!(published.fingerprint(), key.public().fingerprint());
    public.info().unwrap();
});
