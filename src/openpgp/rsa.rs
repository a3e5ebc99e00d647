//! RSA through OpenSSL, whose private operations take constant time. Sequoia's own do not.

use std::time::SystemTime;

use openssl::{
    bn::{BigNum, BigNumContext},
    error::ErrorStack,
    md::MdRef,
    pkey::{PKey, Private, Public},
    pkey_ctx::PkeyCtx,
    rsa::{Padding, Rsa},
};
use sequoia_openpgp::{
    crypto::mpi::{self, MPI, ProtectedMPI},
    packet::key::{Key4, PrimaryRole, SecretParts},
    types::PublicKeyAlgorithm,
};

use super::{Error, Result, error::internal};

pub(super) fn generate(bits: u32, created: SystemTime) -> Result<Key4<SecretParts, PrimaryRole>> {
    let rsa = Rsa::generate(bits)?;
    // OpenPGP wants p < q and the inverse of p; OpenSSL makes p > q and the inverse of q.
    let (Some(p), Some(q), Some(u)) = (rsa.q(), rsa.p(), rsa.iqmp()) else {
        return Err(internal("the new RSA key has no primes"));
    };
    let public =
        mpi::PublicKey::RSA { e: MPI::new(&rsa.e().to_vec()), n: MPI::new(&rsa.n().to_vec()) };
    let [d, p, q, u] = [rsa.d(), p, q, u].map(|number| ProtectedMPI::from(number.to_vec()));
    let secret = mpi::SecretKeyMaterial::RSA { d, p, q, u };
    Key4::with_secret(created, PublicKeyAlgorithm::RSAEncryptSign, public, secret.into())
        .map_err(internal)
}

pub(super) fn private_key(
    public: &mpi::PublicKey,
    secret: &mpi::SecretKeyMaterial,
) -> Result<PKey<Private>> {
    let (mpi::PublicKey::RSA { e, n }, mpi::SecretKeyMaterial::RSA { d, p, q, .. }) =
        (public, secret)
    else {
        return Err(Error::BadKey("the secret key does not belong to its public key".into()));
    };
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
    let (n, e) = (BigNum::from_slice(n.value())?, BigNum::from_slice(e.value())?);
    Ok(PKey::from_rsa(Rsa::from_private_components(n, e, d, p, q, dp, dq, inverse)?)?)
}

pub(super) fn sign(key: &PKey<Private>, hash: &MdRef, digest: &[u8]) -> Result<mpi::Signature> {
    let mut context = PkeyCtx::new(key)?;
    context.sign_init()?;
    context.set_rsa_padding(Padding::PKCS1)?;
    context.set_signature_md(hash)?;
    let mut signature = Vec::new();
    context.sign_to_vec(digest, &mut signature)?;
    Ok(mpi::Signature::RSA { s: MPI::new(&signature) })
}

pub(super) fn public_key(e: &MPI, n: &MPI) -> Result<PKey<Public>> {
    let (n, e) = (BigNum::from_slice(n.value())?, BigNum::from_slice(e.value())?);
    Ok(PKey::from_rsa(Rsa::from_public_components(n, e)?)?)
}

pub(super) fn verifies(key: &PKey<Public>, s: &MPI, hash: &MdRef, digest: &[u8]) -> Result<bool> {
    let Ok(signature) = s.value_padded(key.size()) else { return Ok(false) };
    let mut context = PkeyCtx::new(key)?;
    context.verify_init()?;
    context.set_rsa_padding(Padding::PKCS1)?;
    context.set_signature_md(hash)?;
    Ok(context.verify(digest, &signature).unwrap_or(false))
}

/// A number that is wiped when freed, and computed with in constant time.
fn secret_number(bytes: &[u8]) -> Result<BigNum, ErrorStack> {
    let mut number = BigNum::new_secure()?;
    number.copy_from_slice(bytes)?;
    number.set_const_time();
    Ok(number)
}
