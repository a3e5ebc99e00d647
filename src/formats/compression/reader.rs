//! Reading a file that may be compressed, with a limit on its output and on the decoder's memory.

use std::io::{self, BufReader, ErrorKind, Read};

use flate2::bufread::MultiGzDecoder;
use lzma_rust2::XzReader;

use super::{Compression, MAX_WINDOW, zstd::Frames};

/// The plain bytes of a file. Streams that follow one another are read as one, and their checksums
/// are checked, so read to the end before trusting any of it.
///
/// Damage is an error of the kind `InvalidData`, and a limit that is passed is `FileTooLarge`. Each
/// has a message for the user.
pub struct Decompressed<'a> {
    decoder: Box<dyn Read + 'a>,
    compression: Option<Compression>,
    limit: u64,
    given: u64,
}

impl<'a> Decompressed<'a> {
    /// Gives at most `limit` bytes. A file that is not compressed is passed on as it is.
    pub fn new(mut file: impl Read + 'a, limit: u64) -> io::Result<Self> {
        let mut start = Vec::new();
        file.by_ref().take(Compression::MAGIC_BYTES as u64).read_to_end(&mut start)?;
        let compression = Compression::of(&start);
        let file = BufReader::with_capacity(64 << 10, io::Cursor::new(start).chain(file));
        let decoder: Box<dyn Read + 'a> = match compression {
            None => Box::new(file),
            Some(Compression::Gzip) => Box::new(MultiGzDecoder::new(file)),
            Some(Compression::Xz) => {
                // This limit is in KiB, and counts the decoder's tables too.
                Box::new(XzReader::new_mem_limit(file, true, (MAX_WINDOW >> 10) + 1024))
            }
            Some(Compression::Zstd) => Box::new(Frames::new(file)),
        };
        Ok(Self { decoder, compression, limit, given: 0 })
    }

    pub fn compression(&self) -> Option<Compression> {
        self.compression
    }

    fn explain(&self, error: io::Error) -> io::Error {
        let Some(compression) = self.compression.filter(|_| error.raw_os_error().is_none()) else {
            return error;
        };
        if error.kind() == ErrorKind::OutOfMemory {
            let message = format!(
                "this {compression} file needs more than {} MiB of memory to decompress; \
                 compress it again with a smaller dictionary or window",
                MAX_WINDOW >> 20
            );
            return io::Error::new(ErrorKind::FileTooLarge, message);
        }
        let message =
            format!("this {compression} file is damaged or cut short ({error}); get a fresh copy");
        io::Error::new(ErrorKind::InvalidData, message)
    }
}

impl Read for Decompressed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        let count = self.decoder.read(buffer).map_err(|error| self.explain(error))?;
        self.given += count as u64;
        if self.given > self.limit {
            let message = format!("this file holds more than the limit of {} bytes", self.limit);
            return Err(io::Error::new(ErrorKind::FileTooLarge, message));
        }
        Ok(count)
    }
}
