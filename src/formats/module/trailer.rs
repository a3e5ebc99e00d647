//! What follows a signed module: the signature, the kernel's `struct module_signature`, and a
//! marker. `sign-file` never removes a signature, so a module can have several.

use crate::formats::{
    Contents, Fault,
    cms::{MAX_SIGNATURE, Signature},
};

const MARKER: &[u8; 28] = b"~Module signature appended~\n";
/// The structure up to the signature's length. It says only that the signature is PKCS #7.
const PKCS7: [u8; 8] = [0, 0, 2, 0, 0, 0, 0, 0];
const TAIL: usize = PKCS7.len() + 4 + MARKER.len();
const MAX_STACKED: usize = 16;

/// The signatures at the end of a file.
pub(super) struct Appended {
    /// Where the first begins, or else the file's end.
    pub start: u64,
    pub count: usize,
}

/// One signature's place.
struct Found {
    start: u64,
    length: u64,
    /// Kernels before 4.3 had a format of their own.
    is_pkcs7: bool,
}

/// What is appended to a module to give it this signature.
pub fn trailer(signature: &[u8]) -> Vec<u8> {
    [signature, &PKCS7, &(signature.len() as u32).to_be_bytes(), MARKER].concat()
}

impl Appended {
    pub fn find(file: &(impl Contents + ?Sized)) -> Result<Self, Fault> {
        let mut start = file.size();
        for count in 0..=MAX_STACKED {
            match ending_at(file, start)? {
                Some(found) => start = found.start,
                None => return Ok(Self { start, count }),
            }
        }
        Err(Fault::TooLarge(format!(
            "the module has more than {MAX_STACKED} signatures; sign an unsigned copy"
        )))
    }

    /// The last signature, and how many of the file's bytes it covers.
    pub fn last(&self, file: &(impl Contents + ?Sized)) -> Result<Option<(u64, Signature)>, Fault> {
        match ending_at(file, file.size())? {
            None => Ok(None),
            Some(Found { start, length, is_pkcs7: true }) if length <= MAX_SIGNATURE as u64 => {
                Ok(Some((start, Signature::parse(&file.bytes_at(start, length as usize)?)?)))
            }
            Some(_) => Err(Fault::invalid(
                "the module's signature is damaged, or is for a kernel before 4.3; sign it again",
            )),
        }
    }
}

fn ending_at(file: &(impl Contents + ?Sized), end: u64) -> Result<Option<Found>, Fault> {
    let Some(tail_start) = end.checked_sub(TAIL as u64) else { return Ok(None) };
    let tail = file.bytes_at(tail_start, TAIL)?;
    let Some(&[_, _, _, signer, key_id, _, _, _, a, b, c, d]) = tail.strip_suffix(MARKER) else {
        return Ok(None);
    };
    let length = u64::from(u32::from_be_bytes([a, b, c, d]));
    // The old format puts the signer's name and the key's id before the signature.
    let start = tail_start.checked_sub(length + u64::from(signer) + u64::from(key_id));
    let start = start.ok_or_else(|| {
        Fault::invalid("the module's signature claims to be longer than the file; get a fresh copy")
    })?;
    Ok(Some(Found { start, length, is_pkcs7: tail.starts_with(&PKCS7) }))
}
