//! A public key: reading it, publishing it, and describing it to people.

use std::{sync::Arc, time::SystemTime};

use sequoia_openpgp::{
    Cert, Fingerprint, Packet, armor::Kind, cert::amalgamation::key::PrimaryKey, crypto::mpi,
    policy::StandardPolicy, serialize::SerializeInto,
};

use super::{
    Error, Result, armor,
    checker::LastChecker,
    error::internal,
    key_file::read_certs,
    packets::Limits,
    selection::{self, POLICY, Part},
};

#[derive(Clone)]
pub struct PublicKey {
    pub(super) cert: Arc<Cert>,
    /// The part that signs, where the secret key was at hand to tell.
    pub(super) signing: Option<Fingerprint>,
    pub(super) last_checker: Arc<LastChecker>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyInfo {
    /// The primary key's fingerprint, in upper-case hex.
    pub fingerprint: String,
    pub signing_fingerprint: String,
    pub algorithm: String,
    pub user_id: String,
    pub created: SystemTime,
    pub expires: Option<SystemTime>,
    /// A sentence on which rpm versions accept this key's signatures.
    pub rpm_support: String,
}

impl PublicKey {
    /// Reads one key, armored or binary. Any secret in it is dropped.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Ok(Self::new(only(read_certs(bytes, &Limits::KEYRING)?)?))
    }

    /// Reads a keyring, armored or binary. There is at least one key.
    pub fn all_from_bytes(bytes: &[u8]) -> Result<Vec<Self>> {
        Ok(read_certs(bytes, &Limits::KEYRING)?.into_iter().map(Self::new).collect())
    }

    pub(super) fn new(cert: Cert) -> Self {
        Self {
            cert: Arc::new(cert.strip_secret_key_material()),
            signing: None,
            last_checker: Arc::default(),
        }
    }

    pub fn armored(&self) -> Result<String> {
        armor::encode(Kind::PublicKey, &self.cert.to_vec().map_err(internal)?)
    }

    pub fn fingerprint(&self) -> String {
        self.cert.fingerprint().to_hex()
    }

    pub(crate) fn is_version_6(&self) -> bool {
        self.cert.primary_key().key().version() == 6
    }

    /// A revoked key as it was before, to tell its own signatures from forgeries. `None` for any other.
    pub(crate) fn before_revocation(&self) -> Option<Self> {
        let revocations: Vec<_> = self.cert.primary_key().self_revocations().collect();
        let stays =
            |packet: &Packet| !matches!(packet, Packet::Signature(it) if revocations.contains(&it));
        let packets = (!revocations.is_empty()).then(|| Cert::clone(&self.cert).into_packets())?;
        Cert::from_packets(packets.filter(stays)).ok().map(Self::new)
    }

    pub fn info(&self) -> Result<KeyInfo> {
        self.info_under(&POLICY)
    }

    /// For a key that another server signs with, whose self-signatures may use SHA-1.
    pub fn info_despite_weak_hashes(&self) -> Result<KeyInfo> {
        self.info_under(&selection::lenient())
    }

    fn info_under(&self, policy: &StandardPolicy<'static>) -> Result<KeyInfo> {
        let cert = selection::current(&self.cert, policy, SystemTime::now())?;
        let part = match &self.signing {
            Some(signing) => cert.keys().key_handle(signing.clone()).next(),
            None => selection::signing_part(&cert, |_| true),
        };
        let part = part.ok_or_else(|| Error::BadKey("no part of the key may sign".into()))?;
        let user_id = cert.primary_userid().map(|user| printable(user.userid().value()));
        Ok(KeyInfo {
            fingerprint: self.fingerprint(),
            signing_fingerprint: part.key().fingerprint().to_hex(),
            algorithm: selection::algorithm_name(part.key()),
            user_id: user_id.unwrap_or_default(),
            created: cert.primary_key().key().creation_time(),
            expires: selection::expiry(&cert, &part),
            rpm_support: rpm_support(&self.cert, &part),
        })
    }
}

/// The 16 digits by which tools name a key: a version 6 fingerprint's first, or another's last.
pub(crate) fn key_id(fingerprint: &str) -> &str {
    let start = if fingerprint.len() == 64 { 0 } else { fingerprint.len().saturating_sub(16) };
    fingerprint.get(start..start + 16).unwrap_or(fingerprint)
}

fn rpm_support(cert: &Cert, part: &Part<'_>) -> String {
    if part.key().version() == 6 {
        return version_6_support(part).to_owned();
    }
    let of_users = cert.userids().flat_map(|user| user.self_signatures());
    if !of_users
        .chain(cert.keys().flat_map(|key| key.self_signatures()))
        .any(selection::has_critical)
    {
        return algorithm_support(part).to_owned();
    }
    "The key has critical subpackets, which rpm's own parser refuses, as in EL8 and Debian 12. \
     Import it with `repair` if those must trust it."
        .to_owned()
}

fn version_6_support(part: &Part<'_>) -> &'static str {
    match part.key().mpis() {
        mpi::PublicKey::MLDSA65_Ed25519 { .. } | mpi::PublicKey::MLDSA87_Ed448 { .. } => {
            "ML-DSA needs rpm 6 with an rpm-sequoia that has it, or EL10.1 and later. Any other \
             rpm 4 sees no signature, so sign with an RSA key too."
        }
        _ => {
            "A version 6 key needs rpm 6, or EL10.1 and later. Any other rpm 4 sees no signature, \
             so sign with a version 4 RSA key too."
        }
    }
}

fn algorithm_support(part: &Part<'_>) -> &'static str {
    match part.key().mpis() {
        mpi::PublicKey::RSA { .. } if part.primary() => {
            "Every rpm in use accepts this key, from EL7 on."
        }
        mpi::PublicKey::RSA { .. } => {
            "A subkey signs, which needs rpm 4.13 or later: EL8 and later accept it, EL7 does not."
        }
        mpi::PublicKey::EdDSA { .. } => {
            "Ed25519 needs rpm 4.16 or later. Choose RSA for EL7 and EL8."
        }
        _ => {
            "ECDSA needs an rpm that uses Sequoia, as in Fedora 38 and later and EL10. Choose RSA \
             for EL7 to EL9 and Debian 12."
        }
    }
}

pub(crate) fn only(certs: Vec<Cert>) -> Result<Cert> {
    <[Cert; 1]>::try_from(certs).map(|[cert]| cert).map_err(|certs| {
        let found: Vec<_> = certs.iter().take(10).map(describe).collect();
        Error::BadKey(format!(
            "found {} keys where one is wanted: {}; export just one, by its fingerprint",
            certs.len(),
            found.join(", "),
        ))
    })
}

pub(crate) fn describe(cert: &Cert) -> String {
    let kind = if cert.is_tsk() { "secret" } else { "public" };
    let user = cert.userids().next().map(|user| printable(user.userid().value()));
    format!("{kind} key {} ({})", cert.fingerprint().to_hex(), user.as_deref().unwrap_or("no name"))
}

pub(super) fn printable(user_id: &[u8]) -> String {
    let visible = |c: char| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c };
    String::from_utf8_lossy(user_id).chars().take(255).map(visible).collect()
}
