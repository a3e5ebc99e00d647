//! Checking signatures against one public key. The key must have been valid when it signed.

use std::{io::Read, sync::Arc, time::SystemTime};

use sequoia_openpgp::{
    packet,
    policy::{HashAlgoSecurity, Policy},
    types::{SignatureType, Timestamp},
};

use super::{
    ClearSigned, Error, PublicKey, Result, Signature,
    canonical::Canonical,
    checker::Checker,
    digest::{CHUNK, Digest, Fields, each_chunk},
    error::internal,
    selection::POLICY,
};

/// Proof that a signature was checked and is good.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verified {
    /// The primary key's fingerprint.
    pub fingerprint: String,
    pub signing_fingerprint: String,
    pub created: SystemTime,
}

/// A check in progress: feed it the data, then finish it.
pub struct Verifying {
    checker: Arc<Checker>,
    packet: packet::Signature,
    digest: Digest,
    after_carriage_return: bool,
    verified: Verified,
}

impl PublicKey {
    /// Checks a detached signature file, armored or binary.
    pub fn verify_detached(&self, signature: &[u8], data: &mut dyn Read) -> Result<Verified> {
        let mut verifying = self.begin_verify(self.own(&Signature::parse(signature)?)?)?;
        each_chunk(data, |chunk| verifying.update(chunk))?;
        verifying.finish()
    }

    pub fn verify_clear_signed(&self, document: &ClearSigned) -> Result<Verified> {
        let mut verifying = self.begin_verify(self.own(&document.signatures)?)?;
        // This form has its CRLFs already.
        Canonical::new(|piece: &[u8]| verifying.digest.update(piece)).whole(&document.text)?;
        verifying.finish()
    }

    /// Whether a signature names this key or one of its subkeys. It may still be a forgery.
    pub fn is_issuer(&self, signature: &Signature) -> bool {
        let issuers = signature.packet.get_issuers();
        !issuers.is_empty() && self.cert.keys().key_handles(issuers.iter()).next().is_some()
    }

    pub fn begin_verify(&self, signature: &Signature) -> Result<Verifying> {
        let bad = |cause: &str| Error::BadSignature(format!("the signature {cause}"));
        let packet = self.own(std::slice::from_ref(signature))?.packet.clone();
        if !matches!(packet.typ(), SignatureType::Binary | SignatureType::Text) {
            return Err(bad("is over a key, not over a document"));
        }
        let mut digest = Digest::new(packet.hash_algo())?;
        digest.update(packet.salt().unwrap_or_default())?;
        POLICY
            .signature(&packet, HashAlgoSecurity::CollisionResistance)
            .map_err(|cause| bad(&format!("is not acceptable: {cause:#}")))?;
        let created = signature.created().ok_or_else(|| bad("has no creation time"))?;
        if packet.signature_expiration_time().is_some_and(|end| end <= SystemTime::now()) {
            return Err(bad("has expired; sign again"));
        }
        let checker = self.last_checker.get(&self.cert, packet.get_issuers(), created)?;
        let verified = Verified {
            fingerprint: self.fingerprint(),
            signing_fingerprint: checker.part.key.fingerprint().to_hex(),
            created,
        };
        Ok(Verifying { checker, packet, digest, after_carriage_return: false, verified })
    }

    fn own<'a>(&self, signatures: &'a [Signature]) -> Result<&'a Signature> {
        let own = signatures.iter().find(|signature| self.is_issuer(signature));
        own.ok_or_else(|| Error::other_key(signatures))
    }
}

impl Error {
    pub(crate) fn other_key<'a>(signatures: impl IntoIterator<Item = &'a Signature>) -> Self {
        let mut issuers: Vec<_> = signatures.into_iter().filter_map(Signature::issuer).collect();
        issuers.sort();
        issuers.dedup();
        issuers.truncate(8);
        Self::OtherKey(if issuers.is_empty() {
            "an unknown key".into()
        } else {
            issuers.join(", ")
        })
    }
}

impl Verifying {
    pub fn update(&mut self, data: &[u8]) -> Result<()> {
        if self.packet.typ() == SignatureType::Binary {
            return self.digest.update(data);
        }
        // A text signature covers the data with CRLF line ends.
        let mut converted = Vec::new();
        for chunk in data.chunks(CHUNK) {
            for byte in chunk {
                if *byte == b'\n' && !self.after_carriage_return {
                    converted.push(b'\r');
                }
                converted.push(*byte);
                self.after_carriage_return = *byte == b'\r';
            }
            self.digest.update(&converted)?;
            converted.clear();
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Verified> {
        let (packet, hash) = (&self.packet, self.packet.hash_algo());
        let digest = self.digest.finish(&trailer(packet, self.verified.created)?)?;
        let good = self.checker.part.accepts(packet.mpis(), hash, &digest)?;
        // rpm refuses a signature whose two check bytes are wrong, however good the rest.
        let good = good && digest.starts_with(packet.digest_prefix());
        if good { Ok(self.verified) } else { Err(Error::Mismatch) }
    }
}

fn trailer(packet: &packet::Signature, created: SystemTime) -> Result<Vec<u8>> {
    if packet.version() == 3 {
        let seconds = u32::from(Timestamp::try_from(created).map_err(internal)?);
        return Ok([&[packet.typ().into()][..], &seconds.to_be_bytes()].concat());
    }
    let fields = Fields {
        version: packet.version(),
        kind: packet.typ(),
        key_algorithm: packet.pk_algo(),
        hash: packet.hash_algo(),
        hashed_area: packet.hashed_area(),
    };
    fields.trailer()
}
