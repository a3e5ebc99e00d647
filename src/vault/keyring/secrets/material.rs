//! 256 secret bits.

use openssl::{hash::MessageDigest, pkey::PKey, sign::Signer};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use crate::protocol::{Error, Result};

/// Wiped when dropped. It has no `Debug`, and no comparison that could leak through its timing.
#[derive(Clone, Default)]
pub struct Material(Zeroizing<[u8; 32]>);

impl Material {
    pub fn random() -> Result<Self> {
        let mut material = Self::default();
        openssl::rand::rand_priv_bytes(material.expose_mut())?;
        Ok(material)
    }

    pub fn from_slice(bytes: &[u8]) -> Result<Self> {
        let bytes = bytes.try_into().map_err(|_| Error::internal("a secret is not 32 bytes"))?;
        Ok(Self(Zeroizing::new(bytes)))
    }

    pub fn expose(&self) -> &[u8; 32] {
        &self.0
    }

    pub fn expose_mut(&mut self) -> &mut [u8] {
        self.0.as_mut()
    }

    /// HMAC-SHA-256 over the parts, each behind its length, so that no two lists give one result.
    pub fn derive(&self, parts: &[&[u8]]) -> Result<Self> {
        let key = PKey::hmac(self.expose())?;
        let mut hmac = Signer::new(MessageDigest::sha256(), &key)?;
        for part in parts {
            hmac.update(&(part.len() as u64).to_be_bytes())?;
            hmac.update(part)?;
        }
        let mut derived = Self::default();
        hmac.sign(derived.expose_mut())?;
        Ok(derived)
    }

    /// What is stored to recognise this secret later. It opens nothing.
    pub fn verifier(&self) -> Result<String> {
        Ok(format!("v1:{}", hex::encode(self.derive(&[b"verifier"])?.expose())))
    }

    pub fn matches(&self, verifier: &str) -> Result<bool> {
        Ok(self.verifier()?.as_bytes().ct_eq(verifier.as_bytes()).into())
    }
}
