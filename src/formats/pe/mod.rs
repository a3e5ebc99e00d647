//! PE files and their Authenticode signatures: EFI programs, unified kernel images and Windows
//! programs. Only the headers and the signatures are ever held in memory.

mod about;
mod checksum;
mod digest;
mod image;
mod signatures;
mod table;

pub use about::About;
pub use digest::Digest;
pub use image::{Image, looks_like};
pub use signatures::{Kept, signers, verify};
pub use table::Signed;

/// A little-endian number of `N` bytes. Bytes that are missing count as zeros.
fn number<const N: usize>(bytes: &[u8], at: usize) -> u64 {
    let field = bytes.get(at..).unwrap_or_default().iter().take(N);
    field.rev().fold(0, |number, byte| number << 8 | u64::from(*byte))
}
