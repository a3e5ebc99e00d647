//! Taking in a secret key made elsewhere. A key whose signatures would fail is repaired or refused.

use std::time::SystemTime;

use sequoia_openpgp::{
    Cert, Packet,
    crypto::{Password, S2K},
    packet::{
        Signature,
        key::{Key, KeyRole, PublicParts, SecretKeyMaterial, SecretParts},
        signature::SignatureBuilder,
    },
    types::{KeyFlags, SignatureType},
};
use unicode_normalization::UnicodeNormalization;

use super::SecretKey;
use crate::formats::openpgp::{
    Error, Result, SigningKey,
    bindings::{self, Binder, Subject},
    error::internal,
    own_key::no_signing_part,
    public,
    selection::{self, POLICY},
};

/// Each part costs a passphrase derivation, whose price the file sets.
const MAX_PARTS: usize = 32;
/// In KiB: the memory of an Argon2 derivation times its passes.
const MAX_ARGON2_WORK: u64 = 1 << 19;
/// GnuPG's mark on a key whose secret is offline or on a card.
const GNU_STUB: u8 = 101;

impl SecretKey {
    /// Reads one secret key as GnuPG or Sequoia exports it. An expired key is accepted as long as
    /// it can be extended here.
    pub fn import(
        bytes: &[u8],
        passphrase: Option<&[u8]>,
        repair: bool,
        now: SystemTime,
    ) -> Result<Self> {
        let cert = public::only(public::read_certs(bytes)?)?;
        check_outline(&cert, now)?;
        let passwords = passphrase.map(spellings).unwrap_or_default();
        let unlock = |packet| match packet {
            Packet::SecretKey(key) => unlocked(key, &passwords),
            Packet::SecretSubkey(key) => unlocked(key, &passwords),
            other => Ok(other),
        };
        let packets: Result<Vec<_>> = Self { cert }.packets().map(unlock).collect();
        let key = Self::from_packets(packets?)?.sound(repair, now)?;
        key.check_signs(now)?;
        Ok(key)
    }

    fn sound(self, repair: bool, now: SystemTime) -> Result<Self> {
        let policy = selection::lenient();
        let cert = selection::current(&self.cert, &policy, now)?;
        if selection::is_revoked(&cert.revocation_status()) {
            return Err(Error::BadKey("the key is revoked; make a new key".into()));
        }
        let primary = self.cert.primary_key().key();
        let old = bindings::in_force(&cert);
        let cannot_sign = selection::signing_part(&cert, Key::has_secret).is_none();
        let fault = match old.iter().any(|(_, binding)| bindings::is_weak(binding)) {
            _ if cannot_sign && !primary.has_secret() => return Err(no_signing_part()),
            true => "the key's self-signatures use SHA-1 or weaker, which rpm and apt now refuse",
            false if cannot_sign => "no part of the key has the signing flag",
            false => return Ok(self),
        };
        if !primary.has_secret() {
            return Err(Error::BadKey(format!("{fault}, and {}", Error::PrimaryOffline)));
        }
        if !repair {
            return Err(Error::NeedsRepair(fault.into()));
        }
        let binder = Binder::new(primary, &self)?;
        let (mut replaced, mut renewed) = (Vec::new(), Vec::new());
        for (subject, binding) in old {
            let mut builder = SignatureBuilder::from(binding.clone());
            if cannot_sign && !matches!(subject, Subject::Subkey(_)) {
                let flags = binding.key_flags().unwrap_or_else(KeyFlags::empty);
                let flags = flags.set_certification().set_signing();
                builder = builder.set_key_flags(flags).map_err(internal)?;
            } else if !bindings::is_weak(binding) {
                continue;
            }
            // Dated like the old one, so that the key's earlier signatures become good too.
            let time = bindings::just_after(binding).min(now);
            renewed.push(binder.bind(subject, builder, time)?.into());
            replaced.push(binding);
        }
        let kept = self.packets().filter(|packet| match packet {
            Packet::Signature(old) => !replaced.contains(&old) && !is_weak_binding(old),
            _ => true,
        });
        Self::from_packets(kept.chain(renewed))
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
        trial.map_err(|_| Error::BadKey("the secret key is damaged; export it again".into()))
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

fn unlocked<R: KeyRole>(key: Key<SecretParts, R>, passwords: &[Password]) -> Result<Packet>
where
    Packet: From<Key<SecretParts, R>> + From<Key<PublicParts, R>>,
{
    let SecretKeyMaterial::Encrypted(secret) = key.secret() else { return Ok(key.into()) };
    match *secret.s2k() {
        S2K::Private { tag: GNU_STUB, .. } => Ok(key.take_secret().0.into()),
        S2K::Argon2 { t, m, .. } if u64::from(t) << m.min(32) > MAX_ARGON2_WORK => {
            Err(Error::Unsupported(
                "the key's Argon2 protection costs too much to undo here; export it with \
                 ordinary passphrase protection"
                    .into(),
            ))
        }
        _ => passwords
            .iter()
            .find_map(|password| key.clone().decrypt_secret(password).ok())
            .map(Packet::from)
            .ok_or(Error::WrongPassphrase),
    }
}

/// GnuPG takes a passphrase's bytes as typed, so accents may be composed or not.
fn spellings(passphrase: &[u8]) -> Vec<Password> {
    let mut spellings = vec![Password::from(passphrase)];
    if let Ok(text) = std::str::from_utf8(passphrase) {
        for other in [text.nfc().collect::<String>(), text.nfd().collect()].map(Password::from) {
            if !spellings.contains(&other) {
                spellings.push(other);
            }
        }
    }
    spellings
}

/// A revocation stays, however weak its hash.
fn is_weak_binding(signature: &Signature) -> bool {
    use SignatureType::{CertificationRevocation, KeyRevocation, SubkeyRevocation};
    bindings::is_weak(signature)
        && !matches!(signature.typ(), KeyRevocation | SubkeyRevocation | CertificationRevocation)
}
