//! Taking in a secret key made elsewhere. A key whose signatures would fail is repaired or refused.

use std::time::SystemTime;

use sequoia_openpgp::{
    Cert, Packet,
    crypto::mpi,
    packet::key::{Key, SecretKeyMaterial},
    serialize::SerializeInto,
};

use super::{
    SecretKey,
    unlock::{spellings, unlocked},
};
use crate::formats::openpgp::{
    Error, Result, SigningKey, derivation,
    error::internal,
    key_file,
    own_key::no_signing_part,
    packets::Limits,
    public,
    selection::{self, POLICY},
};

/// Each part costs a passphrase derivation, whose price the file sets.
const MAX_PARTS: usize = 32;

impl SecretKey {
    /// Reads one secret key as GnuPG or Sequoia exports it. An expired key is accepted as long as
    /// it can be extended here.
    pub fn import(
        bytes: &[u8],
        passphrase: Option<&[u8]>,
        repair: bool,
        now: SystemTime,
    ) -> Result<Self> {
        let cert = public::only(key_file::read_certs(bytes, &Limits::IMPORT)?)?;
        check_outline(&cert, now)?;
        check_cost(&cert, bytes.len())?;
        let mut passwords = passphrase.map(spellings).unwrap_or_default();
        let unlock = |packet| match packet {
            Packet::SecretKey(key) => unlocked(key, &mut passwords),
            Packet::SecretSubkey(key) => unlocked(key, &mut passwords),
            other => Ok(other),
        };
        let packets: Result<Vec<_>> = Self { cert }.packets().map(unlock).collect();
        let key = Self::from_packets(packets?).map_err(|_| damaged())?;
        // Sequoia reads some damaged packets that it cannot write, and so could not be stored.
        key.to_bytes().and_then(|bytes| Self::from_bytes(&bytes)).map_err(|_| damaged())?;
        check_numbers(&key.cert)?;
        let key = key.sound(repair, now)?;
        key.check_signs(now)?;
        Ok(key)
    }

    /// Signs once and checks the result, which finds a secret that does not match its public key.
    fn check_signs(&self, now: SystemTime) -> Result<()> {
        let cert = selection::current(&self.cert, &POLICY, now)?;
        let part = selection::signing_part(&cert, Key::has_secret).ok_or_else(no_signing_part)?;
        selection::check_supported(part.key())?;
        let expired = selection::expiry(&cert, &part).is_some_and(|expires| expires <= now);
        if expired && !cert.primary_key().key().has_secret() {
            return Err(Error::BadKey(format!(
                "the key has expired, and {}",
                Error::PrimaryOffline
            )));
        }
        let trial = SigningKey::among(self, part.key()).and_then(|key| {
            let hash = key.hash();
            let digest = vec![1; hash.digest_size().map_err(internal)?];
            part.key().verify(&key.sign_digest(hash, &digest)?, hash, &digest).map_err(internal)
        });
        trial.map_err(|_| damaged())
    }
}

/// The checks that need no passphrase.
fn check_outline(cert: &Cert, now: SystemTime) -> Result<()> {
    let refuse = |cause: String| Err(Error::BadKey(cause));
    if !cert.is_tsk() {
        let found = public::describe(cert);
        return refuse(format!(
            "found only the {found}; export it with `gpg --export-secret-keys`"
        ));
    }
    selection::check_supported(cert.primary_key().key().role_as_unspecified())?;
    if cert.keys().count() > MAX_PARTS {
        return refuse(format!(
            "the key has over {MAX_PARTS} subkeys; export only the one that signs"
        ));
    }
    if cert.userids().next().is_none() {
        return refuse("the key has no user ID, which rpm and GnuPG need; add one".into());
    }
    if cert.keys().any(|part| part.key().creation_time() > now) {
        return refuse("the key is dated in the future; check the clocks, then try again".into());
    }
    Ok(())
}

/// What it would take to go on with this key, which came in a file of `file_size` bytes.
fn check_cost(cert: &Cert, file_size: usize) -> Result<()> {
    let derivations = cert.keys().secret().filter_map(|part| match part.key().secret() {
        SecretKeyMaterial::Encrypted(secret) => Some(secret.s2k()),
        SecretKeyMaterial::Unencrypted(_) => None,
    });
    if !derivation::is_affordable(derivations) {
        return Err(Error::Unsupported(
            "the key's Argon2 protection costs too much to undo here; export it with ordinary \
             passphrase protection"
                .into(),
        ));
    }
    // Sequoia gives a copy of a misplaced signature to every part that it might belong to.
    if cert.serialized_len() > 2 * file_size {
        return Err(damaged());
    }
    Ok(())
}

/// No secret number of an RSA key is longer than its modulus. Longer ones could take minutes to use.
fn check_numbers(cert: &Cert) -> Result<()> {
    let oversized =
        cert.keys().secret().any(|part| match (part.key().mpis(), part.key().secret()) {
            (mpi::PublicKey::RSA { n, .. }, SecretKeyMaterial::Unencrypted(secret)) => {
                secret.map(|secret| match secret {
                    mpi::SecretKeyMaterial::RSA { d, p, q, .. } => {
                        [d, p, q].iter().any(|number| number.value().len() > n.value().len())
                    }
                    _ => false,
                })
            }
            _ => false,
        });
    if oversized { Err(damaged()) } else { Ok(()) }
}

fn damaged() -> Error {
    Error::BadKey("the secret key is damaged; export it again".into())
}
