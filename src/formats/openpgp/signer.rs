//! Signing data and text. A signer is immutable, so one serves many threads.

use std::{
    io::{BufRead, Read},
    time::SystemTime,
};

use sequoia_openpgp::{
    packet::signature::{
        Signature4, Signature6,
        subpacket::{Subpacket, SubpacketArea, SubpacketValue},
    },
    types::{HashAlgorithm, SignatureType, Timestamp},
};

use super::{
    Error, PublicKey, Result, Signature, SigningKey, cleartext,
    digest::{Digest, Fields, each_chunk},
    error::internal,
};

pub struct Signer {
    pub(super) key: SigningKey,
    pub(super) public: PublicKey,
    pub(super) expires: Option<SystemTime>,
}

/// A signature in the making: feed it the data, then finish it.
pub struct Signing<'a> {
    key: &'a SigningKey,
    kind: SignatureType,
    created: Timestamp,
    /// Version 6 hashes this before the data.
    salt: Option<Vec<u8>>,
    digest: Digest,
}

impl Signer {
    pub fn public(&self) -> &PublicKey {
        &self.public
    }

    pub fn sign_detached(&self, data: &mut dyn Read, now: SystemTime) -> Result<Signature> {
        let mut signing = self.begin(now)?;
        each_chunk(data, |chunk| signing.update(chunk))?;
        signing.finish()
    }

    pub fn clear_sign(&self, mut text: &[u8], now: SystemTime) -> Result<Vec<u8>> {
        let length = text.len();
        self.clear_sign_from(&mut text, length, now)
    }

    /// For a text of `length` bytes that need not be in memory.
    pub(crate) fn clear_sign_from(
        &self,
        text: &mut dyn BufRead,
        length: usize,
        now: SystemTime,
    ) -> Result<Vec<u8>> {
        cleartext::sign(text, length, Signing { kind: SignatureType::Text, ..self.begin(now)? })
    }

    /// Starts a detached signature over data that arrives in pieces.
    pub fn begin(&self, now: SystemTime) -> Result<Signing<'_>> {
        if self.expires.is_some_and(|expires| expires <= now) {
            return Err(Error::Expired);
        }
        // Verifiers refuse a signature older than its key, which a clock set back would make.
        let created = now.max(self.key.key().creation_time());
        let created = created.try_into().map_err(internal)?;
        let (mut digest, mut salt) = (Digest::new(self.key.hash())?, None);
        if self.key.key().version() == 6 {
            let salt = salt.insert(vec![0; self.key.hash().salt_size().map_err(internal)?]);
            openssl::rand::rand_bytes(salt)?;
            digest.update(salt)?;
        }
        Ok(Signing { key: &self.key, kind: SignatureType::Binary, created, salt, digest })
    }
}

impl Signing<'_> {
    pub fn update(&mut self, data: &[u8]) -> Result<()> {
        self.digest.update(data)
    }

    /// The hash that a clear-signed text must announce. Version 6 announces none.
    pub(super) fn announced_hash(&self) -> Option<HashAlgorithm> {
        self.salt.is_none().then(|| self.key.hash())
    }

    pub fn finish(self) -> Result<Signature> {
        let (key, hash, kind) = (self.key.key(), self.key.hash(), self.kind);
        // GnuPG's layout, with nothing critical: rpm on EL7 to EL9 copes with no other.
        let hashed = area([
            SubpacketValue::IssuerFingerprint(key.fingerprint()),
            SubpacketValue::SignatureCreationTime(self.created),
        ])?;
        let (version, key_algorithm) = (key.version(), key.pk_algo());
        let fields = Fields { version, kind, key_algorithm, hash, hashed_area: &hashed };
        let digest = self.digest.finish(&fields.trailer()?)?;
        let prefix = digest.first_chunk().copied().unwrap_or_default();
        let mpis = self.key.sign_digest(hash, &digest)?;
        Signature::from_packet(match self.salt {
            None => {
                let unhashed = area([SubpacketValue::Issuer(key.keyid())])?;
                Signature4::new(kind, key_algorithm, hash, hashed, unhashed, prefix, mpis).into()
            }
            Some(salt) => {
                Signature6::new(kind, key_algorithm, hash, hashed, area([])?, prefix, salt, mpis)
                    .map_err(internal)?
                    .into()
            }
        })
    }
}

fn area<const N: usize>(values: [SubpacketValue; N]) -> Result<SubpacketArea> {
    let subpackets = values.into_iter().map(|value| Subpacket::new(value, false));
    subpackets.collect::<Result<_, _>>().and_then(SubpacketArea::new).map_err(internal)
}
