//! The readers of dnf's and apt's metadata: nothing panics, bad input is blamed on the input, and no
//! path leaves the repository.

#![no_main]

use chancery_fuzz::formats::{
    Fault,
    repository::{Listed, apt, dnf},
};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut check = |listed: Listed| {
        assert!(listed.path.split('/').all(|part| !["", ".", ".."].contains(&part)));
        Ok(())
    };
    for result in [
        dnf::read_repomd(&mut &*input, &mut |_, listed| check(listed)),
        dnf::read_primary(&mut &*input, &mut check),
        apt::read_release(&mut &*input, &mut check),
        apt::read_packages(&mut &*input, &mut check),
        apt::read_sources(&mut &*input, &mut check),
    ] {
        assert!(matches!(result, Ok(()) | Err(Fault::Invalid(_) | Fault::TooLarge(_))));
    }
});
