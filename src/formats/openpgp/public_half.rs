//! The public half of one key pair, ready to check signatures. OpenSSL checks the algorithms at
//! which it is much the quicker, and Sequoia the rest.

use openssl::{
    bn::BigNum,
    md::MdRef,
    pkey::{KeyType, PKey, Public},
    pkey_ctx::PkeyCtx,
    rsa::{Padding, Rsa},
    sign::Verifier,
};
use sequoia_openpgp::{
    crypto::mpi::{self, MPI},
    packet::key::{Key, PublicParts, UnspecifiedRole},
    types::HashAlgorithm,
};

use super::{Result, digest};

pub(super) struct PublicHalf {
    pub key: Key<PublicParts, UnspecifiedRole>,
    /// An RSA key, or the EdDSA and ML-DSA keys of a composite one.
    loaded: Vec<PKey<Public>>,
}

impl PublicHalf {
    pub fn new(key: Key<PublicParts, UnspecifiedRole>) -> Result<Self> {
        let raw = |kind, bytes: &[u8]| PKey::public_key_from_raw_bytes_ex(None, kind, None, bytes);
        let loaded = match key.mpis() {
            mpi::PublicKey::RSA { e, n } => {
                let (n, e) = (BigNum::from_slice(n.value())?, BigNum::from_slice(e.value())?);
                vec![PKey::from_rsa(Rsa::from_public_components(n, e)?)?]
            }
            mpi::PublicKey::MLDSA65_Ed25519 { eddsa, mldsa } => {
                vec![raw(KeyType::ED25519, &**eddsa)?, raw(KeyType::ML_DSA_65, &**mldsa)?]
            }
            mpi::PublicKey::MLDSA87_Ed448 { eddsa, mldsa } => {
                vec![raw(KeyType::ED448, &**eddsa)?, raw(KeyType::ML_DSA_87, &**mldsa)?]
            }
            _ => Vec::new(),
        };
        Ok(Self { key, loaded })
    }

    pub fn accepts(
        &self,
        signature: &mpi::Signature,
        hash: HashAlgorithm,
        digest: &[u8],
    ) -> Result<bool> {
        match (self.loaded.as_slice(), signature) {
            ([key], mpi::Signature::RSA { s }) => rsa(key, s, digest::method(hash)?, digest),
            ([first, second], mpi::Signature::MLDSA65_Ed25519 { eddsa, mldsa }) => {
                composite([(first, &**eddsa), (second, &**mldsa)], digest)
            }
            ([first, second], mpi::Signature::MLDSA87_Ed448 { eddsa, mldsa }) => {
                composite([(first, &**eddsa), (second, &**mldsa)], digest)
            }
            _ => Ok(self.key.verify(signature, hash, digest).is_ok()),
        }
    }
}

fn rsa(key: &PKey<Public>, s: &MPI, hash: &MdRef, digest: &[u8]) -> Result<bool> {
    let Ok(signature) = s.value_padded(key.size()) else { return Ok(false) };
    let mut context = PkeyCtx::new(key)?;
    context.verify_init()?;
    context.set_rsa_padding(Padding::PKCS1)?;
    context.set_signature_md(hash)?;
    Ok(context.verify(digest, &signature).unwrap_or(false))
}

/// Both parts must be good, over a digest of at least 256 bits (RFC 9980).
fn composite(parts: [(&PKey<Public>, &[u8]); 2], digest: &[u8]) -> Result<bool> {
    let mut good = digest.len() >= 32;
    for (key, signature) in parts {
        good &=
            Verifier::new_without_digest(key)?.verify_oneshot(signature, digest).unwrap_or(false);
    }
    Ok(good)
}
