//! Files compressed with gzip, xz or zstd: recognizing them by their content, reading them within
//! limits, and writing them in the forms that the Linux kernel and kmod can read.

mod reader;
mod repeats;
mod zstd;

use std::{
    fmt,
    io::{self, Read, Write},
};

use flate2::write::GzEncoder;
use lzma_rust2::{CheckType, XzOptions, XzWriter};
pub use reader::Decompressed;

/// The most that a decoder may keep of earlier output: xz's dictionary, or zstd's window. It is
/// what `zstd` allows by default, and twice what `xz -9` needs.
const MAX_WINDOW: u32 = 128 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Xz,
    Zstd,
}

impl Compression {
    /// How many of a file's first bytes `of` needs.
    pub const MAGIC_BYTES: usize = 6;

    /// How a file that starts with these bytes is compressed, if it is.
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, 8, ..] => Some(Self::Gzip),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // The second is a frame that decoders skip, with which `pzstd` starts.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    /// Compresses into one stream, which is all that the kernel reads. Equal input gives equal output.
    /// The result is read back first, since it may replace the only copy.
    pub fn compress(self, plain: &[u8]) -> io::Result<Vec<u8>> {
        let (compressed, mut again) = (self.encode(plain)?, Vec::with_capacity(plain.len()));
        let read =
            Decompressed::new(compressed.as_slice(), plain.len() as u64)?.read_to_end(&mut again);
        if read.is_err() || again != plain {
            return Err(io::Error::other(format!(
                "the {self} encoder's output does not read back"
            )));
        }
        Ok(compressed)
    }

    fn encode(self, plain: &[u8]) -> io::Result<Vec<u8>> {
        match self {
            Self::Gzip => {
                let mut writer = GzEncoder::new(Vec::new(), flate2::Compression::default());
                writer.write_all(plain)?;
                writer.finish()
            }
            Self::Xz => {
                // As `make modules_install` does. The kernel's decoder lacks CRC64, which is xz's
                // default, and allocates the whole dictionary.
                let mut options = XzOptions::with_preset(6);
                options.set_check_sum_type(CheckType::Crc32);
                options.lzma_options.dict_size = 1 << 20;
                let mut writer = XzWriter::new(Vec::new(), options)?;
                writer.write_all(plain)?;
                writer.finish()
            }
            Self::Zstd => zstd::compress(plain),
        }
    }
}

impl fmt::Display for Compression {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Gzip => "gzip",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
        })
    }
}
