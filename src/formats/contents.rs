//! A file that can be read from any place, whether it is in memory, in a spool or on a disk.

use std::{
    io::{self, BufReader, Read},
    ops::Range,
};

use openssl::hash::Hasher;

const BUFFER: u64 = 256 * 1024;

pub trait Contents {
    fn size(&self) -> u64;

    /// Starts a pass at this offset, which may end the pass before.
    fn read_from(&self, offset: u64) -> io::Result<impl Read>;

    /// Exactly these bytes. The caller has bounded `length`.
    fn bytes_at(&self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        if offset.checked_add(length as u64).is_none_or(|end| end > self.size()) {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let mut bytes = vec![0; length];
        self.read_from(offset)?.read_exact(&mut bytes).map(|()| bytes)
    }

    fn hash_into(&self, hasher: &mut Hasher, range: Range<u64>) -> io::Result<()> {
        let length = range.end.saturating_sub(range.start);
        let part = self.read_from(range.start)?.take(length);
        let mut part = BufReader::with_capacity(length.clamp(1, BUFFER) as usize, part);
        match io::copy(&mut part, hasher)? == length {
            true => Ok(()),
            false => Err(io::ErrorKind::UnexpectedEof.into()),
        }
    }
}

impl Contents for [u8] {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read_from(&self, offset: u64) -> io::Result<impl Read> {
        Ok(usize::try_from(offset).ok().and_then(|at| self.get(at..)).unwrap_or_default())
    }
}
