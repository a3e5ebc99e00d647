//! Has OpenSSL check the signatures of ID tokens, on behalf of `jsonwebtoken`. It signs nothing.

use jsonwebtoken::{
    Algorithm, DecodingKey, DecodingKeyKind,
    crypto::{CryptoProvider, JwtVerifier, KeyUtils},
    errors::{self, ErrorKind},
    signature,
};
use openssl::{
    bn::{BigNum, BigNumContext},
    ec::{EcGroup, EcKey, EcPoint},
    ecdsa::EcdsaSig,
    error::ErrorStack,
    hash::{MessageDigest, hash},
    nid::Nid,
    pkey::{Id, PKey},
    rsa::{Padding, Rsa},
    sign::{RsaPssSaltlen, Verifier},
};

/// Anyone can send a token, and a larger key would make checking it slow.
const MOST_RSA_BITS: i32 = 8192;

static OPENSSL: CryptoProvider = CryptoProvider {
    signer_factory: |_, _| Err(ErrorKind::UnsupportedAlgorithm.into()),
    verifier_factory: checker,
    key_utils: KeyUtils::new_unimplemented(),
};

/// Call this before a token is decoded.
pub(super) fn use_openssl() {
    // It fails only when a provider is installed already.
    let _ = OPENSSL.install_default();
}

struct Checker {
    algorithm: Algorithm,
    key: DecodingKey,
}

fn checker(algorithm: &Algorithm, key: &DecodingKey) -> errors::Result<Box<dyn JwtVerifier>> {
    Ok(Box::new(Checker { algorithm: *algorithm, key: key.clone() }))
}

impl JwtVerifier for Checker {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }
}

impl signature::Verifier<Vec<u8>> for Checker {
    fn verify(&self, message: &[u8], signature: &Vec<u8>) -> Result<(), signature::Error> {
        use Algorithm::{ES256, ES384, EdDSA, PS256, PS384, PS512, RS256, RS384, RS512};
        use DecodingKeyKind::{RsaModulusExponent, SecretOrDer};
        let digest = match self.algorithm {
            RS384 | PS384 | ES384 => MessageDigest::sha384(),
            RS512 | PS512 => MessageDigest::sha512(),
            _ => MessageDigest::sha256(),
        };
        let signed = Signed { message, signature, digest };
        let verdict = match (self.algorithm, self.key.kind()) {
            (RS256 | RS384 | RS512, RsaModulusExponent { n, e }) => {
                signed.by_rsa(n, e, Padding::PKCS1)
            }
            (PS256 | PS384 | PS512, RsaModulusExponent { n, e }) => {
                signed.by_rsa(n, e, Padding::PKCS1_PSS)
            }
            (ES256, SecretOrDer(point)) => signed.by_ecdsa(Nid::X9_62_PRIME256V1, point),
            (ES384, SecretOrDer(point)) => signed.by_ecdsa(Nid::SECP384R1, point),
            (EdDSA, SecretOrDer(point)) => signed.by_ed25519(point),
            _ => Ok(false),
        };
        if matches!(verdict, Ok(true)) { Ok(()) } else { Err(signature::Error::new()) }
    }
}

struct Signed<'a> {
    message: &'a [u8],
    signature: &'a [u8],
    digest: MessageDigest,
}

impl Signed<'_> {
    fn by_rsa(&self, n: &[u8], e: &[u8], padding: Padding) -> Result<bool, ErrorStack> {
        let (n, e) = (BigNum::from_slice(n)?, BigNum::from_slice(e)?);
        // With an exponent of 1, anyone could make the signature.
        if n.num_bits() > MOST_RSA_BITS || e.num_bits() < 2 {
            return Ok(false);
        }
        let key = PKey::from_rsa(Rsa::from_public_components(n, e)?)?;
        let mut verifier = Verifier::new(self.digest, &key)?;
        verifier.set_rsa_padding(padding)?;
        if padding == Padding::PKCS1_PSS {
            verifier.set_rsa_pss_saltlen(RsaPssSaltlen::DIGEST_LENGTH)?;
        }
        verifier.verify_oneshot(self.signature, self.message)
    }

    /// The signature is its two numbers side by side, each as wide as the curve (RFC 7518, 3.4).
    fn by_ecdsa(&self, curve: Nid, point: &[u8]) -> Result<bool, ErrorStack> {
        let group = EcGroup::from_curve_name(curve)?;
        let width = group.degree().div_ceil(8) as usize;
        if self.signature.len() != 2 * width {
            return Ok(false);
        }
        let point = EcPoint::from_bytes(&group, point, &mut *BigNumContext::new()?)?;
        let (r, s) = self.signature.split_at(width);
        EcdsaSig::from_private_components(BigNum::from_slice(r)?, BigNum::from_slice(s)?)?
            .verify(&hash(self.digest, self.message)?, &*EcKey::from_public_key(&group, &point)?)
    }

    fn by_ed25519(&self, point: &[u8]) -> Result<bool, ErrorStack> {
        let key = PKey::public_key_from_raw_bytes(point, Id::ED25519)?;
        Verifier::new_without_digest(&key)?.verify_oneshot(self.signature, self.message)
    }
}
