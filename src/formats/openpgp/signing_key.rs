//! One key pair as OpenPGP uses it: its public packet, and whatever signs for it.

use sequoia_openpgp::{
    crypto::{
        self,
        mpi::{self, MPI},
    },
    packet::key::{Key, PublicParts, UnspecifiedRole},
    types::{Curve, HashAlgorithm},
};

use super::{Error, Result, digest, error::internal, public_half::PublicHalf};
use crate::formats::DigestSigner;

pub(crate) struct SigningKey {
    pub(super) public: PublicHalf,
    pub(super) signer: Box<dyn DigestSigner>,
}

impl SigningKey {
    pub fn key(&self) -> &Key<PublicParts, UnspecifiedRole> {
        &self.public.key
    }

    pub fn hash(&self) -> HashAlgorithm {
        hash_for(self.key().mpis())
    }

    pub fn sign_digest(&self, hash: HashAlgorithm, digest: &[u8]) -> Result<mpi::Signature> {
        let signed = self.signer.sign_digest(digest::method(hash)?, digest);
        let signature = self.as_numbers(&signed.map_err(Error::PrivateKey)?)?;
        match self.signer.on_mismatch() {
            Some(fault) if !self.public.accepts(&signature, hash, digest)? => {
                Err(Error::PrivateKey(fault))
            }
            _ => Ok(signature),
        }
    }

    fn as_numbers(&self, signature: &[u8]) -> Result<mpi::Signature> {
        use mpi::{PublicKey as Public, Signature as Signed};
        let (r, s) = signature.split_at(signature.len() / 2);
        let split = |at: usize| signature.split_at(at.min(signature.len()));
        Ok(match self.key().mpis() {
            Public::RSA { .. } => Signed::RSA { s: MPI::new(signature) },
            Public::EdDSA { .. } => Signed::EdDSA { r: MPI::new(r), s: MPI::new(s) },
            Public::ECDSA { .. } => Signed::ECDSA { r: MPI::new(r), s: MPI::new(s) },
            Public::Ed25519 { .. } => Signed::Ed25519 { s: exactly(signature)? },
            Public::Ed448 { .. } => Signed::Ed448 { s: exactly(signature)? },
            Public::MLDSA65_Ed25519 { .. } => {
                let (eddsa, mldsa) = split(64);
                Signed::MLDSA65_Ed25519 { eddsa: exactly(eddsa)?, mldsa: exactly(mldsa)? }
            }
            Public::MLDSA87_Ed448 { .. } => {
                let (eddsa, mldsa) = split(114);
                Signed::MLDSA87_Ed448 { eddsa: exactly(eddsa)?, mldsa: exactly(mldsa)? }
            }
            _ => return Err(Error::Unsupported("this key's algorithm cannot sign here".into())),
        })
    }
}

pub(crate) fn exactly<const N: usize>(bytes: &[u8]) -> Result<Box<[u8; N]>> {
    bytes.try_into().map(Box::new).map_err(internal)
}

impl crypto::Signer for &SigningKey {
    fn public(&self) -> &Key<PublicParts, UnspecifiedRole> {
        self.key()
    }

    fn sign(
        &mut self,
        hash: HashAlgorithm,
        digest: &[u8],
    ) -> sequoia_openpgp::Result<mpi::Signature> {
        Ok(self.sign_digest(hash, digest)?)
    }
}

/// SHA-256, which every verifier knows, unless the key is stronger than that.
pub(super) fn hash_for(key: &mpi::PublicKey) -> HashAlgorithm {
    match key {
        mpi::PublicKey::ECDSA { curve: Curve::NistP384, .. } => HashAlgorithm::SHA384,
        mpi::PublicKey::ECDSA { curve: Curve::NistP521, .. }
        | mpi::PublicKey::Ed448 { .. }
        | mpi::PublicKey::MLDSA65_Ed25519 { .. }
        | mpi::PublicKey::MLDSA87_Ed448 { .. } => HashAlgorithm::SHA512,
        _ => HashAlgorithm::SHA256,
    }
}
