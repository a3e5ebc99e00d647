//! Checking RSA signatures through OpenSSL.

use openssl::{
    bn::BigNum,
    md::MdRef,
    pkey::{PKey, Public},
    pkey_ctx::PkeyCtx,
    rsa::{Padding, Rsa},
};
use sequoia_openpgp::crypto::mpi::MPI;

use super::Result;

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
