//! The one place where a private key is used, behind Sequoia's `Signer`. An HSM would go here.

use openssl::pkey::{PKey, Private};
use sequoia_openpgp::{
    crypto::{self, KeyPair, mpi},
    packet::key::{Key, KeyRole, PublicParts, SecretKeyMaterial, UnspecifiedRole},
    types::{Curve, HashAlgorithm},
};

use super::{Error, Result, digest, error::internal, rsa};

pub(super) struct PrivateKey {
    public: Key<PublicParts, UnspecifiedRole>,
    engine: Engine,
}

enum Engine {
    Rsa(PKey<Private>),
    Curve(Box<KeyPair>),
}

impl PrivateKey {
    pub fn new<R: KeyRole>(key: &Key<PublicParts, R>) -> Result<Self> {
        let (public, secret) = key.role_as_unspecified().clone().take_secret();
        let Some(SecretKeyMaterial::Unencrypted(secret)) = secret else {
            return Err(Error::PrimaryOffline);
        };
        let engine = match public.mpis() {
            mpis @ mpi::PublicKey::RSA { .. } => {
                Engine::Rsa(secret.map(|secret| rsa::private_key(mpis, secret))?)
            }
            _ => Engine::Curve(Box::new(KeyPair::new(public.clone(), secret).map_err(internal)?)),
        };
        Ok(Self { public, engine })
    }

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
        match &self.engine {
            Engine::Rsa(key) => rsa::sign(key, digest::method(hash)?, digest),
            Engine::Curve(pair) => {
                crypto::Signer::sign(&mut KeyPair::clone(pair), hash, digest).map_err(internal)
            }
        }
    }
}

impl crypto::Signer for &PrivateKey {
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
