//! Which part of a key signs, and which algorithms and self-signatures count as sound.

use std::{
    sync::LazyLock,
    time::{Duration, SystemTime},
};

use sequoia_openpgp::{
    Cert,
    cert::{ValidCert, amalgamation::key::PrimaryKey, prelude::ValidErasedKeyAmalgamation},
    crypto::mpi,
    packet::{
        Signature,
        key::{Key, PublicParts, UnspecifiedRole},
        signature::subpacket::SubpacketTag,
    },
    policy::StandardPolicy,
    types::{Curve, HashAlgorithm, RevocationStatus},
};

use super::{Algorithm, Error, Result};

pub(crate) type Part<'a> = ValidErasedKeyAmalgamation<'a, PublicParts>;

/// Sequoia's policy as of 2026-01-01. It is pinned so that a stored key does not stop signing on
/// the day when one of the policy's cut-off dates passes.
pub(crate) static POLICY: LazyLock<StandardPolicy<'static>> = LazyLock::new(|| {
    StandardPolicy::at(SystemTime::UNIX_EPOCH + Duration::from_secs(1_767_225_600))
});

/// Also accepts weak hashes, to find the self-signatures that need repair.
pub(crate) fn lenient() -> StandardPolicy<'static> {
    let mut policy = POLICY.clone();
    for hash in [HashAlgorithm::MD5, HashAlgorithm::SHA1, HashAlgorithm::RipeMD] {
        policy.accept_hash(hash);
    }
    policy
}

/// The key as its newest self-signatures describe it, even if a fast clock dated them.
pub(crate) fn current<'a>(
    cert: &'a Cert,
    policy: &'a StandardPolicy<'static>,
    now: SystemTime,
) -> Result<ValidCert<'a>> {
    let of_users = cert.userids().flat_map(|user| user.self_signatures());
    let of_keys = cert.keys().flat_map(|key| key.self_signatures());
    let times = of_users.chain(of_keys).filter_map(|binding| binding.signature_creation_time());
    cert.with_policy(policy, times.fold(now, SystemTime::max)).map_err(|cause| {
        Error::BadKey(format!(
            "the key has no acceptable self-signature ({cause:#}); export it again, or make a new key"
        ))
    })
}

/// GnuPG's choice, so that an imported key goes on signing as it did: the newest signing subkey,
/// or else the primary key. An expired part is chosen only when there is no other.
pub(crate) fn signing_part<'a>(
    cert: &ValidCert<'a>,
    is_at_hand: impl Fn(&Key<PublicParts, UnspecifiedRole>) -> bool,
) -> Option<Part<'a>> {
    cert.keys()
        .for_signing()
        .revoked(false)
        .filter(|part| is_at_hand(part.key()))
        .max_by_key(|part| (part.alive().is_ok(), !part.primary(), part.key().creation_time()))
}

/// A subkey ends when its primary key does.
pub(crate) fn expiry(cert: &ValidCert<'_>, part: &Part<'_>) -> Option<SystemTime> {
    part.key_expiration_time().into_iter().chain(cert.primary_key().key_expiration_time()).min()
}

/// rpm's own parser refuses a key that has a critical subpacket which it does not act on.
pub(crate) fn has_critical(binding: &Signature) -> bool {
    let mut critical = binding.hashed_area().iter().filter(|subpacket| subpacket.critical());
    critical
        .any(|it| !matches!(it.tag(), SubpacketTag::SignatureCreationTime | SubpacketTag::Issuer))
}

pub(crate) fn is_revoked(status: &RevocationStatus<'_>) -> bool {
    matches!(status, RevocationStatus::Revoked(_))
}

pub(crate) fn algorithm_name(key: &Key<PublicParts, UnspecifiedRole>) -> String {
    match key.mpis() {
        mpi::PublicKey::RSA { n, .. } => format!("rsa{}", n.bits()),
        mpi::PublicKey::DSA { p, .. } => format!("dsa{}", p.bits()),
        mpi::PublicKey::EdDSA { curve: Curve::Ed25519, .. } => "ed25519".into(),
        mpi::PublicKey::Ed25519 { .. } => "ed25519".into(),
        mpi::PublicKey::Ed448 { .. } => "ed448".into(),
        mpi::PublicKey::MLDSA65_Ed25519 { .. } => Algorithm::MlDsa65Ed25519.to_string(),
        mpi::PublicKey::MLDSA87_Ed448 { .. } => Algorithm::MlDsa87Ed448.to_string(),
        mpi::PublicKey::ECDSA { curve: Curve::NistP256, .. } => "nistp256".into(),
        mpi::PublicKey::ECDSA { curve: Curve::NistP384, .. } => "nistp384".into(),
        mpi::PublicKey::ECDSA { curve: Curve::NistP521, .. } => "nistp521".into(),
        mpi::PublicKey::ECDSA { curve, .. } | mpi::PublicKey::EdDSA { curve, .. } => {
            curve.to_string()
        }
        _ => format!("OpenPGP algorithm {}", u8::from(key.pk_algo())),
    }
}

/// Refuses a key whose signatures no rpm could check, or should trust.
#[cfg(feature = "server")]
pub(crate) fn check_supported(key: &Key<PublicParts, UnspecifiedRole>) -> Result<()> {
    let known = match (key.mpis(), key.version()) {
        (mpi::PublicKey::RSA { n, .. }, 4 | 6) => (2048..=8192).contains(&n.bits()),
        (mpi::PublicKey::EdDSA { curve, .. }, 4) => *curve == Curve::Ed25519,
        (mpi::PublicKey::ECDSA { curve, .. }, 4 | 6) => {
            matches!(curve, Curve::NistP256 | Curve::NistP384 | Curve::NistP521)
        }
        (mpi::PublicKey::Ed25519 { .. } | mpi::PublicKey::Ed448 { .. }, 6) => true,
        (mpi::PublicKey::MLDSA65_Ed25519 { .. } | mpi::PublicKey::MLDSA87_Ed448 { .. }, 6) => true,
        _ => false,
    };
    if known {
        return Ok(());
    }
    Err(Error::Unsupported(format!(
        "this is a version {} key using {}; use a version 4 key with RSA of 2048 to 8192 bits, \
         GnuPG's Ed25519 or a NIST curve, or a version 6 key, which may also use Ed448 or ML-DSA",
        key.version(),
        algorithm_name(key),
    )))
}
