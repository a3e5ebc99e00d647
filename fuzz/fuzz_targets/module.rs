//! Kernel modules: nothing panics, bad input is blamed on the input, and a module that is signed
//! anew reads back as the same module.

#![no_main]

use chancery_fuzz::{
    formats::module::{self, Module},
    unless_invalid,
};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let Some(read) = unless_invalid(Module::read(file)) else { return };
    assert!(module::looks_like(file));
    assert!(read.info.name.bytes().all(|byte| byte.is_ascii_graphic()));
    unless_invalid(module::signers(file));

    let unsigned = &file[..read.unsigned_length() as usize];
    let signed = &[unsigned, &module::trailer(b"a signature")].concat()[..];
    let again = Module::read(signed).unwrap();
    assert_eq!(again.info, read.info);
    assert_eq!(again.sha256(signed).unwrap(), read.sha256(file).unwrap());
});
