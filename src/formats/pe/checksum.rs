//! The checksum in a PE header, which Windows demands of drivers: the file's 16-bit words, added
//! with each carry brought round, and then its length.

use super::number;

/// Every part that is added must start at an even offset of the file.
#[derive(Clone, Copy, Default)]
pub(super) struct Sum(u128);

impl Sum {
    /// Bringing carries round is addition modulo 65,535, so four words can be taken at a time.
    pub fn add(&mut self, part: &[u8]) {
        let (words, rest) = part.as_chunks::<8>();
        for word in words {
            self.0 += u128::from(u64::from_le_bytes(*word));
        }
        self.0 += u128::from(number::<8>(rest, 0));
    }

    /// The sum is never zero, because the file starts with `MZ`.
    pub fn finish(self, file_size: u32) -> u32 {
        ((self.0.saturating_sub(1) % 0xffff) as u32 + 1).wrapping_add(file_size)
    }
}
