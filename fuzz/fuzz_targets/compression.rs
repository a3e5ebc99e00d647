//! Compressed files: nothing panics, no limit is passed, and what was compressed reads back the same.

#![no_main]

use std::io::{self, Read};

use chancery_fuzz::formats::compression::{Compression, Decompressed};

const LIMIT: u64 = 1 << 20;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if Compression::of(input).is_some() {
        let read = io::copy(&mut Decompressed::new(input, LIMIT).unwrap(), &mut io::sink());
        assert!(read.unwrap_or(0) <= LIMIT);
        return;
    }
    for compression in [Compression::Gzip, Compression::Xz, Compression::Zstd] {
        let (file, mut plain) = (compression.compress(input).unwrap(), Vec::new());
        Decompressed::new(&file[..], u64::MAX).unwrap().read_to_end(&mut plain).unwrap();
        assert_eq!(plain, input);
    }
});
