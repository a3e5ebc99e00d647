//! A package's file digests and file signatures: nothing panics, bad input is blamed on the input,
//! and a list of signatures that was written reads back the same.

#![no_main]

use chancery_fuzz::{file_signatures::sign_and_read_back, formats::ima, unless_invalid};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    unless_invalid(ima::signers(input));
    // A changed header no longer matches its digests, so their tags get numbers that mean nothing.
    // The MD5 stays, which is checked only with the payload.
    let mut package = input.to_vec();
    let index = package.get_mut(96 + 16..).unwrap_or_default();
    for entry in index.chunks_exact_mut(16).take(12) {
        if let [0, 0, 1, 13 | 17 | 23, ..] = entry {
            entry[2] = 2;
        }
    }
    sign_and_read_back(&package);
});
