//! New key pairs. OpenSSL makes the numbers, and they are put into an OpenPGP key packet.

use std::time::SystemTime;

use openssl::{
    bn::BigNumContext,
    ec::{EcGroup, EcKey, PointConversionForm},
    nid::Nid,
    pkey::PKey,
    rsa::Rsa,
};
use sequoia_openpgp::{
    crypto::mpi::{MPI, ProtectedMPI, PublicKey, SecretKeyMaterial},
    packet::key::{Key4, PrimaryRole, SecretParts},
    types::{Curve, PublicKeyAlgorithm},
};

use crate::formats::openpgp::{Algorithm, Result, error::internal};

type Numbers = (PublicKeyAlgorithm, PublicKey, SecretKeyMaterial);

pub(super) fn key_pair(
    algorithm: Algorithm,
    created: SystemTime,
) -> Result<Key4<SecretParts, PrimaryRole>> {
    let (algorithm, public, secret) = match algorithm {
        Algorithm::Rsa4096 => rsa(4096)?,
        Algorithm::Rsa3072 => rsa(3072)?,
        Algorithm::Rsa2048 => rsa(2048)?,
        Algorithm::Ed25519 => ed25519()?,
        Algorithm::NistP256 => nist_p256()?,
    };
    Key4::with_secret(created, algorithm, public, secret.into()).map_err(internal)
}

fn rsa(bits: u32) -> Result<Numbers> {
    let rsa = Rsa::generate(bits)?;
    // OpenPGP wants p < q and the inverse of p; OpenSSL makes p > q and the inverse of q.
    let (Some(p), Some(q), Some(u)) = (rsa.q(), rsa.p(), rsa.iqmp()) else {
        return Err(internal("the new RSA key has no primes"));
    };
    let public = PublicKey::RSA { e: MPI::new(&rsa.e().to_vec()), n: MPI::new(&rsa.n().to_vec()) };
    let [d, p, q, u] = [rsa.d(), p, q, u].map(|number| ProtectedMPI::from(number.to_vec()));
    Ok((PublicKeyAlgorithm::RSAEncryptSign, public, SecretKeyMaterial::RSA { d, p, q, u }))
}

fn ed25519() -> Result<Numbers> {
    let key = PKey::generate_ed25519()?;
    let q = MPI::new_compressed_point(&key.raw_public_key()?);
    let secret = SecretKeyMaterial::EdDSA { scalar: key.raw_private_key()?.into() };
    Ok((PublicKeyAlgorithm::EdDSA, PublicKey::EdDSA { curve: Curve::Ed25519, q }, secret))
}

fn nist_p256() -> Result<Numbers> {
    let (group, mut context) =
        (EcGroup::from_curve_name(Nid::X9_62_PRIME256V1)?, BigNumContext::new()?);
    let key = EcKey::generate(&group)?;
    let point =
        key.public_key().to_bytes(&group, PointConversionForm::UNCOMPRESSED, &mut context)?;
    let public = PublicKey::ECDSA { curve: Curve::NistP256, q: MPI::new(&point) };
    let secret = SecretKeyMaterial::ECDSA { scalar: key.private_key().to_vec().into() };
    Ok((PublicKeyAlgorithm::ECDSA, public, secret))
}
