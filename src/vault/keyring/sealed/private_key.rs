//! A private key in this process's memory. All arithmetic on it is OpenSSL's, which takes constant
//! time. Sequoia's own does not, so Sequoia is never asked to sign.

use openssl::{
    bn::{BigNum, BigNumContext, BigNumRef},
    dsa::{Dsa, DsaSig},
    ec::{EcGroup, EcKey, EcPoint},
    ecdsa::EcdsaSig,
    error::ErrorStack,
    md::MdRef,
    nid::Nid,
    pkey::{Id, PKey, Private},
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
    Ed25519(PKey<Private>),
    Ecdsa(EcKey<Private>),
    /// Only so that repairing an old key can bind its DSA subkey again. DSA signs nothing else.
    Dsa(PKey<Private>),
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
            ) => {
                let seed = scalar.value_padded(32);
                Self::Ed25519(PKey::private_key_from_raw_bytes(&seed, Id::ED25519)?)
            }
            (PublicKey::ECDSA { curve, q }, SecretKeyMaterial::ECDSA { scalar }) => {
                Self::Ecdsa(ecdsa(curve, q, scalar)?)
            }
            (PublicKey::DSA { p, q, g, y }, SecretKeyMaterial::DSA { x }) => {
                let x = secret_number(x.value())?;
                let key =
                    Dsa::from_private_components(number(p)?, number(q)?, number(g)?, x, number(y)?);
                Self::Dsa(PKey::from_dsa(key?)?)
            }
            _ => return Err("the key's algorithm cannot sign here".into()),
        })
    }
}

impl DigestSigner for PrivateKey {
    fn sign_digest(&self, hash: &MdRef, digest: &[u8]) -> Result<Vec<u8>, KeyFault> {
        let mut signature = Vec::new();
        match self {
            Self::Rsa(key) => {
                let mut context = PkeyCtx::new(key)?;
                context.sign_init()?;
                context.set_rsa_padding(Padding::PKCS1)?;
                context.set_signature_md(hash)?;
                context.sign_to_vec(digest, &mut signature)?;
                Ok(signature)
            }
            // OpenPGP has Ed25519 sign the digest as its message.
            Self::Ed25519(key) => Ok(Signer::new_without_digest(key)?.sign_oneshot_to_vec(digest)?),
            Self::Ecdsa(key) => {
                let halves = EcdsaSig::sign(digest, key)?;
                side_by_side(halves.r(), halves.s())
            }
            Self::Dsa(key) => {
                let mut context = PkeyCtx::new(key)?;
                context.sign_init()?;
                context.sign_to_vec(digest, &mut signature)?;
                let halves = DsaSig::from_der(&signature)?;
                side_by_side(halves.r(), halves.s())
            }
        }
    }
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

fn side_by_side(r: &BigNumRef, s: &BigNumRef) -> Result<Vec<u8>, KeyFault> {
    let width = r.num_bytes().max(s.num_bytes());
    Ok([r.to_vec_padded(width)?, s.to_vec_padded(width)?].concat())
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
