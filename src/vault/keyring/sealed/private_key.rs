//! A private key in this process's memory. All arithmetic on it is OpenSSL's, which takes constant
//! time. Sequoia's own does not, so Sequoia is never asked to sign.

use openssl::{
    bn::{BigNum, BigNumContext},
    ec::{EcGroup, EcKey, EcPoint},
    ecdsa::EcdsaSig,
    error::ErrorStack,
    md::MdRef,
    nid::Nid,
    pkey::{Id, KeyType, PKey, Private},
    pkey_ctx::PkeyCtx,
    rsa::{Padding, Rsa},
    sign::Signer,
};
use sequoia_openpgp::{
    crypto::mpi::{MPI, ProtectedMPI, PublicKey, SecretKeyMaterial},
    types::Curve,
};

use crate::formats::{DigestSigner, KeyFault};

pub(super) enum PrivateKey {
    Rsa(PKey<Private>),
    /// EdDSA, and then ML-DSA in a composite key. OpenPGP has each sign the digest as its message.
    Pure(Vec<PKey<Private>>),
    Ecdsa(EcKey<Private>),
}

impl PrivateKey {
    pub fn new(public: &PublicKey, secret: &SecretKeyMaterial) -> Result<Self, KeyFault> {
        Ok(match (public, secret) {
            (PublicKey::RSA { e, n }, SecretKeyMaterial::RSA { d, p, q, .. }) => {
                Self::Rsa(rsa(e, n, d, p, q)?)
            }
            (
                PublicKey::EdDSA { curve: Curve::Ed25519, .. },
                SecretKeyMaterial::EdDSA { scalar },
            ) => Self::Pure(vec![edwards(&scalar.value_padded(32), Id::ED25519)?]),
            (_, SecretKeyMaterial::Ed25519 { x }) => Self::Pure(vec![edwards(x, Id::ED25519)?]),
            (_, SecretKeyMaterial::Ed448 { x }) => Self::Pure(vec![edwards(x, Id::ED448)?]),
            (_, SecretKeyMaterial::MLDSA65_Ed25519 { eddsa, mldsa }) => {
                Self::Pure(vec![edwards(eddsa, Id::ED25519)?, lattice(mldsa, KeyType::ML_DSA_65)?])
            }
            (_, SecretKeyMaterial::MLDSA87_Ed448 { eddsa, mldsa }) => {
                Self::Pure(vec![edwards(eddsa, Id::ED448)?, lattice(mldsa, KeyType::ML_DSA_87)?])
            }
            (PublicKey::ECDSA { curve, q }, SecretKeyMaterial::ECDSA { scalar }) => {
                Self::Ecdsa(ecdsa(curve, q, scalar)?)
            }
            _ => return Err("the key's algorithm cannot sign here".into()),
        })
    }
}

impl DigestSigner for PrivateKey {
    fn sign_digest(&self, hash: &MdRef, digest: &[u8]) -> Result<Vec<u8>, KeyFault> {
        match self {
            Self::Rsa(key) => {
                let mut context = PkeyCtx::new(key)?;
                context.sign_init()?;
                context.set_rsa_padding(Padding::PKCS1)?;
                context.set_signature_md(hash)?;
                let mut signature = Vec::new();
                context.sign_to_vec(digest, &mut signature)?;
                Ok(signature)
            }
            Self::Pure(keys) => {
                let sign = |key| Signer::new_without_digest(key)?.sign_oneshot_to_vec(digest);
                Ok(keys.iter().map(|key| sign(key)).collect::<Result<Vec<_>, _>>()?.concat())
            }
            Self::Ecdsa(key) => {
                let halves = EcdsaSig::sign(digest, key)?;
                let width = key.group().degree().div_ceil(8).try_into()?;
                Ok([halves.r().to_vec_padded(width)?, halves.s().to_vec_padded(width)?].concat())
            }
        }
    }
}

fn edwards(seed: &[u8], curve: Id) -> Result<PKey<Private>, ErrorStack> {
    PKey::private_key_from_raw_bytes(seed, curve)
}

pub(super) fn lattice(seed: &[u8], kind: KeyType) -> Result<PKey<Private>, ErrorStack> {
    PKey::private_key_from_seed(None, kind, None, seed)
}

fn rsa(
    e: &MPI,
    n: &MPI,
    d: &ProtectedMPI,
    p: &ProtectedMPI,
    q: &ProtectedMPI,
) -> Result<PKey<Private>, ErrorStack> {
    let (d, p, q) =
        (secret_number(d.value())?, secret_number(p.value())?, secret_number(q.value())?);
    let mut context = BigNumContext::new_secure()?;
    let mut exponent = |prime: &BigNum| -> Result<BigNum, ErrorStack> {
        let (mut order, mut exponent) = (secret_number(&[])?, secret_number(&[])?);
        order.checked_sub(prime, &*BigNum::from_u32(1)?)?;
        exponent.nnmod(&d, &order, &mut context)?;
        Ok(exponent)
    };
    let (dp, dq) = (exponent(&p)?, exponent(&q)?);
    let mut inverse = secret_number(&[])?;
    inverse.mod_inverse(&q, &p, &mut context)?;
    PKey::from_rsa(Rsa::from_private_components(number(n)?, number(e)?, d, p, q, dp, dq, inverse)?)
}

fn ecdsa(curve: &Curve, point: &MPI, scalar: &ProtectedMPI) -> Result<EcKey<Private>, KeyFault> {
    let group = EcGroup::from_curve_name(match curve {
        Curve::NistP256 => Nid::X9_62_PRIME256V1,
        Curve::NistP384 => Nid::SECP384R1,
        Curve::NistP521 => Nid::SECP521R1,
        other => return Err(format!("{other} cannot sign here").into()),
    })?;
    let point = EcPoint::from_bytes(&group, point.value(), &mut *BigNumContext::new()?)?;
    Ok(EcKey::from_private_components(&group, &*secret_number(scalar.value())?, &point)?)
}

fn number(public: &MPI) -> Result<BigNum, ErrorStack> {
    BigNum::from_slice(public.value())
}

/// A number that is wiped when freed, and computed with in constant time.
fn secret_number(bytes: &[u8]) -> Result<BigNum, ErrorStack> {
    let mut number = BigNum::new_secure()?;
    number.copy_from_slice(bytes)?;
    number.set_const_time();
    Ok(number)
}
