//! Checking a payload against its headers as it streams past. One strong digest is enough; MD5 is
//! used only for an old package that has nothing better.

use std::io::Read;

use openssl::hash::{Hasher, MessageDigest};

use super::{
    Malformed, Result,
    header::{BINARY, Header, Part},
    tags::{main, signature},
};
use crate::formats::openpgp::each_chunk;

/// What the headers say of the payload.
#[derive(Clone)]
pub(super) struct Expected {
    method: MessageDigest,
    /// rpm also accepts a payload that was uncompressed after the build, so there may be two.
    digests: Vec<Vec<u8>>,
    size: Option<u64>,
}

pub struct PayloadCheck {
    expected: Expected,
    hasher: Hasher,
    seen: u64,
}

impl Expected {
    pub fn read(
        signatures: &Header,
        header: &Header,
        header_length: usize,
        header_has_digest: bool,
    ) -> Result<Self, Malformed> {
        let with_header =
            signatures.number(signature::LONG_SIZE)?.or(signatures.number(signature::SIZE)?);
        let size = with_header.and_then(|size| size.checked_sub(header_length as u64));
        let size = header.number(main::PAYLOAD_SIZE)?.or(size);
        let strong = [
            (MessageDigest::sha256(), main::PAYLOAD_SHA256, main::PAYLOAD_SHA256_UNCOMPRESSED),
            (MessageDigest::sha512(), main::PAYLOAD_SHA512, main::PAYLOAD_SHA512_UNCOMPRESSED),
            (
                MessageDigest::sha3_256(),
                main::PAYLOAD_SHA3_256,
                main::PAYLOAD_SHA3_256_UNCOMPRESSED,
            ),
        ];
        for (method, as_built, uncompressed) in strong {
            let Some(stated) = header.string(as_built)?.filter(|_| header_has_digest) else {
                continue;
            };
            let decode = |text| {
                let digest = hex::decode(text).ok().filter(|digest| digest.len() == method.size());
                digest.ok_or(Part::Main.corrupt("its payload digest is malformed"))
            };
            let digests = [stated].into_iter().chain(header.string(uncompressed)?).map(decode);
            return Ok(Self { method, digests: digests.collect::<Result<_, _>>()?, size });
        }
        let md5 = signatures.get(signature::MD5, &[BINARY])?;
        let md5 =
            md5.ok_or(Malformed::Unsupported("digests do not cover its header and payload"))?;
        Ok(Self { method: MessageDigest::md5(), digests: vec![md5.data.to_vec()], size })
    }

    /// Whether a signature over the main header vouches for the payload too.
    pub fn is_strong(&self) -> bool {
        self.method.type_() != MessageDigest::md5().type_()
    }
}

impl PayloadCheck {
    pub(super) fn new(expected: Expected, main_header: &[u8]) -> Result<Self> {
        let mut hasher = Hasher::new(expected.method)?;
        if !expected.is_strong() {
            hasher.update(main_header)?;
        }
        Ok(Self { expected, hasher, seen: 0 })
    }

    pub fn update(&mut self, bytes: &[u8]) -> Result<()> {
        self.seen += bytes.len() as u64;
        Ok(self.hasher.update(bytes)?)
    }

    /// The digest decides. The stated size, which some builders get wrong, only names the cause.
    pub fn finish(mut self) -> Result<()> {
        let actual = self.hasher.finish()?;
        Err(match self.expected.size {
            _ if self.expected.digests.iter().any(|digest| **digest == *actual) => return Ok(()),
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
        each_chunk(payload, |chunk| self.update(chunk).and_then(|()| also(chunk)))?;
        self.finish()
    }
}
