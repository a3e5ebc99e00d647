//! Checking a payload against its headers as it streams past. Every digest that some rpm checks is
//! checked, side by side, in one pass.

use std::{io::Read, thread};

use openssl::hash::{Hasher, MessageDigest};

use super::{
    Malformed, Result,
    header::{BINARY, Header, I18N_STRING, INT32, INT64, Part, STRING, STRING_ARRAY},
    tags::{main, signature},
};
use crate::formats::openpgp::error::internal;

pub(super) const NOT_COVERED: Malformed =
    Malformed::Unsupported("digests do not cover its header and payload");

/// How much is read at a time. From half of this on, a thread for each digest pays for itself.
const BLOCK: usize = 512 * 1024;

/// What the headers say of the payload.
pub(super) struct Expected {
    digests: Vec<Digest>,
    size: Option<u64>,
    pub is_delta: bool,
}

#[derive(Clone)]
struct Digest {
    method: MessageDigest,
    /// rpm also accepts a payload that was uncompressed after the build, so there may be two.
    accepted: Vec<Vec<u8>>,
}

pub struct PayloadCheck {
    running: Vec<(Digest, Hasher)>,
    size: Option<u64>,
    seen: u64,
}

impl Expected {
    pub fn read(
        signatures: &Header,
        header: &Header,
        header_length: usize,
    ) -> Result<Self, Malformed> {
        let long = signatures.number(signature::LONG_SIZE, INT64)?;
        let with_header = long.or(signatures.number(signature::SIZE, INT32)?);
        let size = with_header.and_then(|size| size.checked_sub(header_length as u64));
        let size = header.number(main::PAYLOAD_SIZE, INT64)?.or(size);
        let format = header.string(main::PAYLOAD_FORMAT, &[STRING, STRING_ARRAY, I18N_STRING])?;
        let is_delta = format == Some(b"drpm");
        let mut digests = in_main_header(header)?;
        // A delta's header describes the payload of the package that applying it gives.
        digests.retain(|_| !is_delta);
        if let Some(md5) = signatures.get(signature::MD5, &[BINARY])? {
            digests
                .push(Digest { method: MessageDigest::md5(), accepted: vec![md5.data.to_vec()] });
        }
        let expected = Self { digests, size, is_delta };
        if expected.is_pinned() || expected.has_md5() { Ok(expected) } else { Err(NOT_COVERED) }
    }

    /// Whether the main header has a digest of this payload that rpm 4 knows too.
    pub fn is_pinned(&self) -> bool {
        self.digests.iter().any(|digest| digest.method == MessageDigest::sha256())
    }

    /// That digest covers the main header as well, and nothing signs it.
    pub fn has_md5(&self) -> bool {
        self.digests.iter().any(|digest| digest.method == MessageDigest::md5())
    }
}

fn in_main_header(header: &Header) -> Result<Vec<Digest>, Malformed> {
    use main::*;
    let known = [
        (MessageDigest::sha256(), STRING_ARRAY, [PAYLOAD_SHA256, PAYLOAD_SHA256_UNCOMPRESSED]),
        (MessageDigest::sha512(), STRING, [PAYLOAD_SHA512, PAYLOAD_SHA512_UNCOMPRESSED]),
        (MessageDigest::sha3_256(), STRING, [PAYLOAD_SHA3_256, PAYLOAD_SHA3_256_UNCOMPRESSED]),
    ];
    let mut digests = Vec::new();
    for (method, kind, tags) in known {
        let mut accepted = Vec::new();
        for tag in tags {
            let Some(text) = header.string(tag, &[kind])? else { continue };
            let mut digest = vec![0; method.size()];
            hex::decode_to_slice(text, &mut digest)
                .map_err(|_| Part::Main.corrupt("its payload digest is malformed"))?;
            accepted.push(digest);
        }
        if !accepted.is_empty() {
            digests.push(Digest { method, accepted });
        }
    }
    Ok(digests)
}

impl PayloadCheck {
    pub(super) fn new(expected: &Expected, main_header: &[u8]) -> Result<Self> {
        let mut running = Vec::new();
        for digest in &expected.digests {
            let mut hasher = Hasher::new(digest.method)?;
            if digest.method == MessageDigest::md5() {
                hasher.update(main_header)?;
            }
            running.push((digest.clone(), hasher));
        }
        Ok(Self { running, size: expected.size, seen: 0 })
    }

    pub fn update(&mut self, bytes: &[u8]) -> Result<()> {
        self.seen += bytes.len() as u64;
        let mut hashers = self.running.iter_mut().map(|(_, hasher)| hasher);
        if bytes.len() < BLOCK / 2 {
            return Ok(hashers.try_for_each(|hasher| hasher.update(bytes))?);
        }
        thread::scope(|scope| {
            // The slowest comes last, and is the one that should not wait for a thread.
            let (here, mut beside) = (hashers.next_back(), Vec::new());
            for hasher in hashers {
                beside.push(thread::Builder::new().spawn_scoped(scope, || hasher.update(bytes))?);
            }
            here.map(|hasher| hasher.update(bytes)).transpose()?;
            for thread in beside {
                thread.join().map_err(|_| internal("a digest's thread failed"))??;
            }
            Ok(())
        })
    }

    /// The digests decide. The stated size, which some builders get wrong, only names the cause.
    pub fn finish(self) -> Result<()> {
        let mut matches = true;
        for (digest, mut hasher) in self.running {
            matches &= digest.accepted.contains(&hasher.finish()?.to_vec());
        }
        Err(match self.size {
            _ if matches => return Ok(()),
            Some(size) if self.seen < size => Malformed::Truncated("payload"),
            Some(size) if self.seen > size => Malformed::Trailing(self.seen - size, "payload"),
            _ => Malformed::Corrupt { part: "payload", cause: "it does not match its digest" },
        }
        .into())
    }

    /// Checks all that a reader has, and shows each piece to `also`.
    pub(super) fn run(
        mut self,
        payload: &mut dyn Read,
        mut also: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut block = Vec::new();
        while (&mut *payload).take(BLOCK as u64).read_to_end(&mut block)? > 0 {
            self.update(&block)?;
            also(&block)?;
            block.clear();
        }
        self.finish()
    }
}
