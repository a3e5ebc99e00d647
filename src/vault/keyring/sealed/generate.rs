//! New key pairs. OpenSSL makes the numbers, and they are put into an OpenPGP key packet.

use std::time::SystemTime;

use openssl::{
    bn::BigNumContext,
    ec::{EcGroup, EcKey, PointConversionForm},
    nid::Nid,
    pkey::{KeyType, PKey},
    rsa::Rsa,
};
use sequoia_openpgp::{
    crypto::{
        mem::Protected,
        mpi::{MPI, ProtectedMPI, PublicKey, SecretKeyMaterial},
    },
    packet::key::{Key, Key4, Key6, PrimaryRole, SecretParts},
    types::{Curve, PublicKeyAlgorithm},
};

use super::private_key::lattice;
use crate::formats::openpgp::{Algorithm, Result, error::internal, signing_key::exactly};

type Numbers = (PublicKeyAlgorithm, PublicKey, SecretKeyMaterial);

pub(super) fn key_pair(
    algorithm: Algorithm,
    created: SystemTime,
) -> Result<Key<SecretParts, PrimaryRole>> {
    let (number, public, secret) = match algorithm {
        Algorithm::Rsa4096 => rsa(4096)?,
        Algorithm::Rsa3072 => rsa(3072)?,
        Algorithm::Rsa2048 => rsa(2048)?,
        Algorithm::Ed25519 => ed25519()?,
        Algorithm::NistP256 => nist_p256()?,
        Algorithm::MlDsa65Ed25519 => ml_dsa_65()?,
        Algorithm::MlDsa87Ed448 => ml_dsa_87()?,
    };
    match algorithm.is_post_quantum() {
        true => Key6::with_secret(created, number, public, secret.into()).map(Key::from),
        false => Key4::with_secret(created, number, public, secret.into()).map(Key::from),
    }
    .map_err(internal)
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

fn ml_dsa_65() -> Result<Numbers> {
    let (curve, (seed, public)) = (PKey::generate_ed25519()?, ml_dsa(KeyType::ML_DSA_65)?);
    let (eddsa, mldsa) = (exactly(&curve.raw_public_key()?)?, exactly(&public)?);
    let secret =
        SecretKeyMaterial::MLDSA65_Ed25519 { eddsa: curve.raw_private_key()?.into(), mldsa: seed };
    Ok((PublicKeyAlgorithm::MLDSA65_Ed25519, PublicKey::MLDSA65_Ed25519 { eddsa, mldsa }, secret))
}

fn ml_dsa_87() -> Result<Numbers> {
    let (curve, (seed, public)) = (PKey::generate_ed448()?, ml_dsa(KeyType::ML_DSA_87)?);
    let (eddsa, mldsa) = (exactly(&curve.raw_public_key()?)?, exactly(&public)?);
    let secret =
        SecretKeyMaterial::MLDSA87_Ed448 { eddsa: curve.raw_private_key()?.into(), mldsa: seed };
    Ok((PublicKeyAlgorithm::MLDSA87_Ed448, PublicKey::MLDSA87_Ed448 { eddsa, mldsa }, secret))
}

/// OpenPGP keeps the seed as the private key. Also returns the public key.
fn ml_dsa(kind: KeyType) -> Result<(Protected, Vec<u8>)> {
    let mut seed = Protected::new(32);
    openssl::rand::rand_priv_bytes(&mut seed)?;
    let public = lattice(&seed, kind)?.raw_public_key()?;
    Ok((seed, public))
}
