//! The digest that a signature covers: the data, then the signature's own fields (RFC 9580, 5.2.4).
//! OpenSSL does the hashing, because Sequoia cannot be handed a digest made elsewhere.

use std::io::{self, Read};

use openssl::{
    md::{Md, MdRef},
    md_ctx::MdCtx,
};
use sequoia_openpgp::{
    packet::signature::subpacket::SubpacketArea,
    serialize::MarshalInto,
    types::{HashAlgorithm, PublicKeyAlgorithm, SignatureType},
};

use super::{Error, Result, error::internal};

pub(super) const CHUNK: usize = 64 * 1024;

pub(super) struct Digest(MdCtx);

pub(super) struct Fields<'a> {
    pub version: u8,
    pub kind: SignatureType,
    pub key_algorithm: PublicKeyAlgorithm,
    pub hash: HashAlgorithm,
    pub hashed_area: &'a SubpacketArea,
}

impl Digest {
    pub fn new(hash: HashAlgorithm) -> Result<Self> {
        let mut context = MdCtx::new()?;
        context.digest_init(method(hash)?)?;
        Ok(Self(context))
    }

    pub fn update(&mut self, data: &[u8]) -> Result<()> {
        Ok(self.0.digest_update(data)?)
    }

    pub fn finish(mut self, trailer: &[u8]) -> Result<Vec<u8>> {
        self.update(trailer)?;
        let mut digest = vec![0; self.0.size()];
        self.0.digest_final(&mut digest)?;
        Ok(digest)
    }
}

impl Fields<'_> {
    /// What follows the data in a version 4 or version 6 signature.
    pub fn trailer(&self) -> Result<Vec<u8>> {
        let area = self.hashed_area.to_vec().map_err(internal)?;
        let mut trailer =
            vec![self.version, self.kind.into(), self.key_algorithm.into(), self.hash.into()];
        match self.version {
            4 => trailer.extend(u16::try_from(area.len()).map_err(internal)?.to_be_bytes()),
            _ => trailer.extend(u32::try_from(area.len()).map_err(internal)?.to_be_bytes()),
        }
        trailer.extend(area);
        let length = u32::try_from(trailer.len()).map_err(internal)?;
        trailer.extend([self.version, 0xFF]);
        trailer.extend(length.to_be_bytes());
        Ok(trailer)
    }
}

pub(super) fn method(hash: HashAlgorithm) -> Result<&'static MdRef> {
    match hash {
        HashAlgorithm::SHA224 => Ok(Md::sha224()),
        HashAlgorithm::SHA256 => Ok(Md::sha256()),
        HashAlgorithm::SHA384 => Ok(Md::sha384()),
        HashAlgorithm::SHA512 => Ok(Md::sha512()),
        HashAlgorithm::SHA3_256 => Ok(Md::sha3_256()),
        HashAlgorithm::SHA3_512 => Ok(Md::sha3_512()),
        weak => Err(Error::BadSignature(format!(
            "the signature uses {weak}, which is not trusted; sign again with SHA-256"
        ))),
    }
}

/// Hands everything that a reader has to `consume`, in bounded memory.
pub(super) fn each_chunk<E: From<io::Error>>(
    reader: &mut dyn Read,
    mut consume: impl FnMut(&[u8]) -> Result<(), E>,
) -> Result<(), E> {
    let mut buffer = vec![0; CHUNK];
    loop {
        match reader.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(length) => consume(buffer.get(..length).unwrap_or_default())?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
}
