//! One file's signature, as the kernel's `signature_v2_hdr` lays it out: the type, the version, the
//! hash function, four bytes of the key's id, the signature's length, and the signature.

use openssl::md::{Md, MdRef};

use crate::formats::{Fault, rpm::MAX_HEAD, x509::Chain};

/// A digital signature, in version 2 of the format.
const START: [u8; 2] = [3, 2];
const HEADER: usize = 9;
/// That of RSA-4096, the largest usual size that rpm's own signer has room for.
const LONGEST_SIGNATURE: usize = 512;
/// The least that a file with a digest takes in the main header: SHA-256 in hex, and a NUL.
const SHORTEST_DIGEST: u64 = 65;

#[derive(Clone, Copy)]
pub(super) struct Hash {
    pub md: &'static MdRef,
    /// Its place in the kernel's `enum hash_algo`.
    in_kernel: u8,
}

/// What all the values that one key makes for one package have in common.
pub(super) struct Scheme<'a> {
    chain: &'a Chain,
    hash: Hash,
    key_id: [u8; 4],
}

impl Hash {
    pub fn numbered_in_rpm(number: u64) -> Result<Self, Fault> {
        let cause = match number {
            8 => return Ok(Self { md: Md::sha256(), in_kernel: 4 }),
            9 => return Ok(Self { md: Md::sha384(), in_kernel: 5 }),
            10 => return Ok(Self { md: Md::sha512(), in_kernel: 6 }),
            1 => "MD5, which is too weak to sign",
            2 => "SHA-1, which is too weak to sign",
            _ => "not SHA-256, SHA-384 or SHA-512",
        };
        Err(Fault::invalid(format!(
            "the package's file digests are {cause}; build it again with \
             --define '_binary_filedigest_algorithm 8'"
        )))
    }
}

impl<'a> Scheme<'a> {
    pub fn new(chain: &'a Chain, hash: Hash) -> Result<Self, Fault> {
        let key_id = *chain.key_id().and_then(<[u8]>::last_chunk).ok_or_else(|| {
            Fault::invalid(
                "the key's certificate has no subject key identifier, by which the kernel finds \
                 the key of a file signature; have the CA issue one that has it",
            )
        })?;
        if chain.public_key().size() > LONGEST_SIGNATURE {
            return Err(Fault::invalid("file signatures need P-256, or RSA of up to 4,096 bits"));
        }
        Ok(Self { chain, hash, key_id })
    }

    /// The most that one file takes in a package's list.
    pub fn longest_entry(&self) -> usize {
        entry_length(self.chain.public_key().size())
    }

    pub fn header(&self, signature: &[u8]) -> Vec<u8> {
        let length = (signature.len() as u16).to_be_bytes();
        [&START[..], &[self.hash.in_kernel], &self.key_id, &length].concat()
    }

    /// `text` is the value in hex.
    pub fn verify(&self, digest: &[u8], text: &[u8]) -> Result<(), Fault> {
        if text.is_empty() {
            return Err(Fault::invalid("one of the package's files has no signature"));
        }
        if key_id_in(text).is_some_and(|id| id != self.key_id) {
            return Err(Fault::invalid("another key signed one of the package's files"));
        }
        let value = (text.len() < self.longest_entry()).then(|| hex::decode(text).ok()).flatten();
        match value.as_ref().and_then(|value| value.split_at_checked(HEADER)) {
            Some((header, signature)) if header == self.header(signature) => {
                let is_good = self.chain.verifies(self.hash.md, digest, signature);
                is_good.then_some(()).ok_or_else(Fault::mismatch)
            }
            _ => Err(Fault::invalid("one of the package's file signatures is damaged")),
        }
    }
}

/// `text` is a value in hex.
pub(super) fn key_id_in(text: &[u8]) -> Option<[u8; 4]> {
    let mut header = [0; HEADER];
    hex::decode_to_slice(text.get(..2 * HEADER)?, &mut header).ok()?;
    let [kind, version, _, id @ .., _, _] = header;
    ([kind, version] == START).then_some(id)
}

/// The most bytes that any key's file signatures can add to headers of this length.
pub(crate) fn longest_list(head: u64) -> u64 {
    let each = entry_length(LONGEST_SIGNATURE) as u64;
    (head.div_ceil(SHORTEST_DIGEST) * each).min(MAX_HEAD as u64)
}

/// In a package's list, a value is in hex and ends with a NUL.
fn entry_length(signature: usize) -> usize {
    2 * (HEADER + signature) + 1
}
