//! ostree's commits and detached metadata: nothing panics, whatever is read as a commit is also
//! recognized in plain data, and adding a signature keeps the others.

#![no_main]

use chancery_fuzz::ostree::{Commit, Detached};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let recognized = Commit::looks_like(input).unwrap();
    if let Ok(commit) = Commit::parse(input) {
        assert!(recognized && commit.summary().contains(&commit.checksum));
    }
    if let Ok(detached) = Detached::parse(input) {
        let expected = [detached.signatures(), &[&b"new"[..]]].concat();
        if let Ok(merged) = detached.with(b"new") {
            // The addition may take the file past its limit.
            if let Ok(again) = Detached::parse(&merged) {
                assert_eq!(again.signatures(), expected);
            }
        }
    }
});
