//! Signing digests as X.509 and the formats built on it write signatures.

use openssl::{
    bn::BigNum,
    ecdsa::EcdsaSig,
    md::MdRef,
    pkey::{Id, PKeyRef, Public},
};

use super::{Chain, chain::verifies};
use crate::formats::{DigestSigner, Fault};

/// A private key that is ready for use, with its certificates. It does not reveal the key.
pub struct Signer {
    chain: Chain,
    key: Box<dyn DigestSigner>,
}

impl Signer {
    pub(crate) fn new(chain: Chain, key: Box<dyn DigestSigner>) -> Self {
        Self { chain, key }
    }

    pub(crate) fn chain(&self) -> &Chain {
        &self.chain
    }

    /// A PKCS #1 v1.5 signature, or an ECDSA signature in DER. `hash` made the digest.
    pub(crate) fn sign_digest(&self, hash: &MdRef, digest: &[u8]) -> Result<Vec<u8>, Fault> {
        sign_digest(&*self.key, self.chain.public_key(), hash, digest)
    }
}

/// The same for a key that has no certificate yet.
pub(super) fn sign_digest(
    key: &dyn DigestSigner,
    public: &PKeyRef<Public>,
    hash: &MdRef,
    digest: &[u8],
) -> Result<Vec<u8>, Fault> {
    let raw = key.sign_digest(hash, digest).map_err(Fault::PrivateKey)?;
    let signature = if public.id() == Id::RSA {
        // Some HSMs leave out leading zeros, which verifiers demand.
        [vec![0; public.size().saturating_sub(raw.len())], raw].concat()
    } else {
        let (r, s) = raw.split_at(raw.len() / 2);
        EcdsaSig::from_private_components(BigNum::from_slice(r)?, BigNum::from_slice(s)?)?
            .to_der()?
    };
    match key.on_mismatch() {
        Some(fault) if !verifies(public, hash, digest, &signature) => Err(Fault::PrivateKey(fault)),
        _ => Ok(signature),
    }
}
