//! One key pair as OpenPGP uses it: its public packet, and whatever signs for it.

use sequoia_openpgp::{
    crypto::{
        self,
        mpi::{self, MPI},
    },
    packet::key::{Key, PublicParts, UnspecifiedRole},
    types::{Curve, HashAlgorithm},
};

use super::{Error, Result, digest, error::internal};
use crate::formats::DigestSigner;

pub(crate) struct SigningKey {
    pub(super) public: Key<PublicParts, UnspecifiedRole>,
    pub(super) signer: Box<dyn DigestSigner>,
}

impl SigningKey {
    pub fn key(&self) -> &Key<PublicParts, UnspecifiedRole> {
        &self.public
    }

    /// SHA-256, which every verifier knows, unless GnuPG demands a hash as wide as the curve.
    pub fn hash(&self) -> HashAlgorithm {
        match self.public.mpis() {
            mpi::PublicKey::ECDSA { curve: Curve::NistP384, .. } => HashAlgorithm::SHA384,
            mpi::PublicKey::ECDSA { curve: Curve::NistP521, .. } => HashAlgorithm::SHA512,
            _ => HashAlgorithm::SHA256,
        }
    }

    pub fn sign_digest(&self, hash: HashAlgorithm, digest: &[u8]) -> Result<mpi::Signature> {
        let signature = self.signer.sign_digest(digest::method(hash)?, digest).map_err(internal)?;
        let (r, s) = signature.split_at(signature.len() / 2);
        let (r, s) = (MPI::new(r), MPI::new(s));
        match self.public.mpis() {
            mpi::PublicKey::RSA { .. } => Ok(mpi::Signature::RSA { s: MPI::new(&signature) }),
            mpi::PublicKey::EdDSA { .. } => Ok(mpi::Signature::EdDSA { r, s }),
            mpi::PublicKey::ECDSA { .. } => Ok(mpi::Signature::ECDSA { r, s }),
            _ => Err(Error::Unsupported("this key's algorithm cannot sign here".into())),
        }
    }
}

impl crypto::Signer for &SigningKey {
    fn public(&self) -> &Key<PublicParts, UnspecifiedRole> {
        &self.public
    }

    fn sign(
        &mut self,
        hash: HashAlgorithm,
        digest: &[u8],
    ) -> sequoia_openpgp::Result<mpi::Signature> {
        Ok(self.sign_digest(hash, digest)?)
    }
}
