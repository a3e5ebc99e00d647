//! The algorithms that an ID token may be signed with (RFC 7518 and RFC 8037). OpenSSL checks each.

use openssl::{
    bn::BigNum,
    ecdsa::EcdsaSig,
    error::ErrorStack,
    hash::{MessageDigest, hash},
    nid::Nid,
    pkey::{Id, PKey, Public},
    rsa::Padding,
    sign::{RsaPssSaltlen, Verifier},
};

#[derive(Clone, Copy)]
pub(super) enum Algorithm {
    Rsa(Padding, MessageDigest),
    Ecdsa(Nid, MessageDigest),
    Ed25519,
}

impl Algorithm {
    pub(super) fn named(name: &str) -> Option<Self> {
        let (curve, digest) = match name.get(2..)? {
            _ if name == "EdDSA" || name == "Ed25519" => return Some(Self::Ed25519),
            "256" => (Nid::X9_62_PRIME256V1, MessageDigest::sha256()),
            "384" => (Nid::SECP384R1, MessageDigest::sha384()),
            "512" => (Nid::SECP521R1, MessageDigest::sha512()),
            _ => return None,
        };
        match name.get(..2)? {
            "RS" => Some(Self::Rsa(Padding::PKCS1, digest)),
            "PS" => Some(Self::Rsa(Padding::PKCS1_PSS, digest)),
            "ES" => Some(Self::Ecdsa(curve, digest)),
            _ => None,
        }
    }

    /// A key of another type or curve than the algorithm's verifies nothing.
    pub(super) fn verifies(self, key: &PKey<Public>, message: &[u8], signature: &[u8]) -> bool {
        let signed = Signed { key, message, signature };
        let verdict = match (self, key.id()) {
            (Self::Rsa(padding, digest), Id::RSA) => signed.by_rsa(padding, digest),
            (Self::Ecdsa(curve, digest), Id::EC) => signed.by_ecdsa(curve, digest),
            (Self::Ed25519, Id::ED25519) => signed.by_ed25519(),
            _ => Ok(false),
        };
        matches!(verdict, Ok(true))
    }
}

struct Signed<'a> {
    key: &'a PKey<Public>,
    message: &'a [u8],
    signature: &'a [u8],
}

impl Signed<'_> {
    fn by_rsa(&self, padding: Padding, digest: MessageDigest) -> Result<bool, ErrorStack> {
        let mut verifier = Verifier::new(digest, self.key)?;
        verifier.set_rsa_padding(padding)?;
        if padding == Padding::PKCS1_PSS {
            verifier.set_rsa_pss_saltlen(RsaPssSaltlen::DIGEST_LENGTH)?;
        }
        verifier.verify_oneshot(self.signature, self.message)
    }

    /// The signature is its two numbers side by side, each as wide as the curve (RFC 7518, 3.4).
    fn by_ecdsa(&self, curve: Nid, digest: MessageDigest) -> Result<bool, ErrorStack> {
        let key = self.key.ec_key()?;
        let width = key.group().degree().div_ceil(8) as usize;
        if key.group().curve_name() != Some(curve) || self.signature.len() != 2 * width {
            return Ok(false);
        }
        let (r, s) = self.signature.split_at(width);
        EcdsaSig::from_private_components(BigNum::from_slice(r)?, BigNum::from_slice(s)?)?
            .verify(&hash(digest, self.message)?, &key)
    }

    fn by_ed25519(&self) -> Result<bool, ErrorStack> {
        Verifier::new_without_digest(self.key)?.verify_oneshot(self.signature, self.message)
    }
}
