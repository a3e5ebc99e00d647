//! Taking in a secret key made elsewhere. A key whose signatures would fail is repaired or refused.

use std::time::SystemTime;

use sequoia_openpgp::{
    Cert, Packet, crypto::mpi, packet::key::SecretKeyMaterial, serialize::SerializeInto,
};

use super::{
    SecretKey,
    unlock::{spellings, unlocked},
};
use crate::{
    formats::openpgp::{Error, Result, derivation, key_file, packets::Limits, public},
    vault::keyring::arrival::{Arrival, check_outline},
};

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
        if !cert.is_tsk() {
            let found = public::describe(&cert);
            return Err(Error::BadKey(format!(
                "found only the {found}; export it with `gpg --export-secret-keys`"
            )));
        }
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
        let key = Self { cert: key.arrival().sound(repair, now)? };
        key.arrival().check_signs(now).map_err(|error| match error {
            Error::PrivateKey(_) | Error::Internal(_) => damaged(),
            error => error,
        })?;
        Ok(key)
    }

    fn arrival(&self) -> Arrival<'_> {
        Arrival { cert: &self.cert, pairs: self }
    }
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
