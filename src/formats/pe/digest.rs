//! The one pass over a PE file's bytes, for its Authenticode digest and its checksum.

use std::io::{self, Read, Write};

use openssl::hash::Hasher;

use super::{Image, checksum::Sum};
use crate::formats::{Contents, Fault, cms::Hash};

/// Small enough to stay in the processor's cache from being read until it is written.
const BLOCK: u64 = 128 * 1024;

/// It is the same before and after signing.
#[derive(Clone)]
pub struct Digest {
    pub sha256: Vec<u8>,
    /// Of the body.
    pub(super) sum: Sum,
}

impl Image {
    /// For a caller that will not put the signed file together.
    pub(crate) fn sha256(&self, file: &(impl Contents + ?Sized)) -> Result<Vec<u8>, Fault> {
        self.pass(file, Hash::Sha256, |_| Ok(()))
    }

    /// Also writes the body to `copy`: the very bytes that are hashed.
    pub fn digest(
        &self,
        file: &(impl Contents + ?Sized),
        copy: &mut impl Write,
    ) -> Result<Digest, Fault> {
        let mut sum = Sum::default();
        let sha256 = self.pass(file, Hash::Sha256, |block| {
            sum.add(block);
            copy.write_all(block)
        })?;
        Ok(Digest { sha256, sum })
    }

    /// Hashes all but the checksum, the certificate table and the header's entry for that table.
    pub(super) fn pass(
        &self,
        file: &(impl Contents + ?Sized),
        hash: Hash,
        mut each_block: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> Result<Vec<u8>, Fault> {
        let mut hasher = Hasher::new(hash.function())?;
        let (checksum, entry) = (self.checksum_at, self.entry_at);
        for part in [0..checksum, checksum + 4..entry, entry + 8..self.head.len()] {
            hasher.update(self.head.get(part).unwrap_or_default())?;
        }
        let body = self.body();
        let (mut reader, mut left) = (file.read_from(body.start)?, body.end - body.start);
        let mut block = vec![0; left.min(BLOCK) as usize];
        while left > 0 {
            block.truncate(left.min(BLOCK) as usize);
            reader.read_exact(&mut block)?;
            hasher.update(&block)?;
            each_block(&block)?;
            left -= block.len() as u64;
        }
        hasher.update(&self.padding())?;
        Ok(hasher.finish()?.to_vec())
    }
}
