//! Compressed files, judged by gzip, xz and zstd.

use std::{
    fs,
    io::{self, ErrorKind, Read},
    sync::LazyLock,
};

use chancery::formats::compression::{Compression, Decompressed};
use proptest::{prelude::*, sample::Index};

use crate::support::tools::{printed, seeded, tool};

const ALL: [Compression; 3] = [Compression::Gzip, Compression::Xz, Compression::Zstd];

fn text(lines: u32) -> Vec<u8> {
    (0..lines).flat_map(|line| format!("line {} of the text\n", line * 7919).into_bytes()).collect()
}

/// What a tool prints, given these flags and a file with this content.
fn through(name: &str, flags: &[&str], content: &[u8]) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, content).unwrap();
    let output = tool(name).args(flags).arg(file.path()).output().unwrap();
    assert!(output.status.success(), "{}", printed(&output));
    output.stdout
}

fn read(file: &[u8], limit: usize) -> io::Result<Vec<u8>> {
    let mut plain = Vec::new();
    Decompressed::new(file, limit as u64)?.read_to_end(&mut plain)?;
    Ok(plain)
}

#[test]
fn the_tools_read_what_we_compress_and_we_read_what_they_do() {
    let plain = text(2000);
    assert_eq!(read(&plain, plain.len()).unwrap(), plain);
    for compression in ALL {
        let name = compression.to_string();
        for plain in [&plain[..], b""] {
            assert_eq!(through(&name, &["-dc"], &compression.compress(plain).unwrap()), plain);
        }
        let theirs = through(&name, &["-c"], &plain);
        assert_eq!(Compression::of(&theirs), Some(compression));
        assert_eq!(read(&theirs.repeat(2), 2 * plain.len()).unwrap(), plain.repeat(2));
        assert_eq!(read(&theirs, plain.len() - 1).unwrap_err().kind(), ErrorKind::FileTooLarge);
        let followed = [&theirs[..], b"and something else"].concat();
        assert_eq!(read(&followed, usize::MAX).unwrap_err().kind(), ErrorKind::InvalidData);
    }
    assert_eq!(read(&through("pzstd", &["-c"], &plain), plain.len()).unwrap(), plain);
}

#[test]
fn what_we_compress_suits_the_kernel_and_kmod() {
    let listed = |compression: Compression| {
        let file = compression.compress(&[7; 300]).unwrap();
        String::from_utf8(through(&compression.to_string(), &["-lvv"], &file)).unwrap()
    };
    let (xz, zstd) = (listed(Compression::Xz), listed(Compression::Zstd));
    assert!(xz.contains("CRC32") && xz.contains("--lzma2=dict=1MiB"), "{xz}");
    assert!(zstd.contains("(300 B)"), "{zstd}");
}

#[test]
fn zstd_reads_each_kind_of_block_that_we_write_and_would_not_make_it_much_smaller() {
    let noise = (0..4096u32).flat_map(|number| openssl::sha::sha256(&number.to_be_bytes()));
    let blocks =
        [Vec::from_iter(noise), vec![0; 128 << 10], b"ab".repeat(66_000), text(100)].concat();
    assert!(through("zstd", &["-dc"], &Compression::Zstd.compress(&blocks).unwrap()) == blocks);
    let program = fs::read("/bin/sh").unwrap();
    let program = &program[..program.len().min(200_000)];
    let (ours, theirs) =
        (Compression::Zstd.compress(program).unwrap(), through("zstd", &["-c"], program));
    assert!(ours.len() < theirs.len() * 6 / 5, "{} beside {}", ours.len(), theirs.len());
}

#[test]
fn a_file_that_asks_for_a_huge_window_is_refused() {
    let mut zstd = Compression::Zstd.compress(b"small").unwrap();
    zstd[5] = (28 - 10) << 3;
    for file in [zstd, through("xz", &["-c", "--lzma2=preset=0,dict=192MiB"], b"small")] {
        let error = read(&file, 100).unwrap_err();
        assert!(error.to_string().contains("more than 128 MiB of memory"), "{error}");
    }
}

static SAMPLES: LazyLock<[Vec<u8>; 3]> =
    LazyLock::new(|| ALL.map(|compression| through(&compression.to_string(), &["-c"], &text(40))));

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn no_damage_changes_what_is_read(which in 0..3usize, at: Index, bits in 1..=255u8) {
        let mut file = SAMPLES[which].clone();
        let at = Compression::MAGIC_BYTES + at.index(file.len() - Compression::MAGIC_BYTES);
        prop_assert!(read(&file[..at], 1 << 20).is_err());
        file[at] ^= bits;
        if let Ok(plain) = read(&file, 1 << 20) {
            prop_assert_eq!(plain, text(40));
        }
    }
}
