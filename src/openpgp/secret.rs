//! A secret key in the clear: generated, stored, extended, revoked and exported.
//! Sealing it is the vault's job.

use std::time::SystemTime;

use sequoia_openpgp::{
    Cert, Packet,
    armor::Kind,
    cert::CertRevocationBuilder,
    crypto::Password,
    packet::{
        UserID,
        key::{Key, Key4, PrimaryRole, SecretParts},
    },
    parse::Parse,
    serialize::{Serialize, SerializeInto},
    types::{Curve, ReasonForRevocation, Timestamp},
};
use zeroize::Zeroizing;

use super::{
    Algorithm, Error, PublicKey, Result, Signer, armor,
    bindings::{self, BACKDATE, Binder, Subject},
    error::internal,
    private::PrivateKey,
    rsa,
    selection::{self, POLICY},
};

pub struct SecretKey {
    pub(super) cert: Cert,
}

impl SecretKey {
    /// Makes a version 4 primary key that signs by itself: EL7 cannot check a subkey's signature.
    pub fn generate(
        algorithm: Algorithm,
        user_id: &str,
        now: SystemTime,
        expires: Option<SystemTime>,
    ) -> Result<Self> {
        if user_id.trim().is_empty() || user_id.len() > 255 || user_id.contains(char::is_control) {
            return Err(Error::BadKey("the user ID must be one line of 1 to 255 bytes".into()));
        }
        check_expiry(expires, now)?;
        let created = now - BACKDATE;
        let mut key = match algorithm {
            Algorithm::Rsa4096 => rsa::generate(4096, created)?,
            Algorithm::Rsa3072 => rsa::generate(3072, created)?,
            Algorithm::Rsa2048 => rsa::generate(2048, created)?,
            Algorithm::Ed25519 => Key4::generate_ecc(true, Curve::Ed25519).map_err(internal)?,
            Algorithm::NistP256 => Key4::generate_ecc(true, Curve::NistP256).map_err(internal)?,
        };
        key.set_creation_time(created).map_err(internal)?;
        let key: Key<SecretParts, PrimaryRole> = key.into();
        let (primary, user) = (key.parts_as_public(), UserID::from(user_id));
        let first = bindings::first(primary, expires)?;
        let binding = Binder::new(primary)?.bind(Subject::User(&user), first, created)?;
        Self::from_packets([key.into(), user.into(), binding.into()])
    }

    /// The unprotected packets, for the vault to seal.
    pub fn to_bytes(&self) -> Result<Zeroizing<Vec<u8>>> {
        let secret = self.cert.as_tsk();
        // Sized up front, so that growing leaves no copy of the secret behind.
        let mut bytes = Zeroizing::new(Vec::with_capacity(secret.serialized_len()));
        secret.serialize(&mut *bytes).map_err(internal)?;
        Ok(bytes)
    }

    /// Reads what [`Self::to_bytes`] wrote. A user's file goes through [`Self::import`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Ok(Self { cert: Cert::from_bytes(bytes).map_err(internal)? })
    }

    pub fn public(&self) -> PublicKey {
        let cert = selection::current(&self.cert, &POLICY, SystemTime::now()).ok();
        let part = cert.and_then(|cert| selection::signing_part(&cert, true));
        let signing = part.map(|part| part.key().fingerprint());
        PublicKey { signing, ..PublicKey::new(self.cert.clone()) }
    }

    pub fn signer(&self, now: SystemTime) -> Result<Signer> {
        let cert = selection::current(&self.cert, &POLICY, now)?;
        let part = selection::signing_part(&cert, true).ok_or_else(no_signing_part)?;
        let expires = selection::expiry(&cert, &part);
        if expires.is_some_and(|expires| expires <= now) {
            return Err(Error::Expired);
        }
        Ok(Signer { private: PrivateKey::new(part.key())?, public: self.public(), expires })
    }

    /// What to publish if the key is lost or stolen. `None` when the primary key is offline.
    pub fn revocation_certificate(&self, now: SystemTime) -> Result<Option<String>> {
        let primary = self.cert.primary_key().key();
        if !primary.has_secret() {
            return Ok(None);
        }
        let private = PrivateKey::new(primary)?;
        let revocation = CertRevocationBuilder::new()
            .set_reason_for_revocation(ReasonForRevocation::Unspecified, b"")
            .and_then(|builder| builder.set_signature_creation_time(now))
            .and_then(|builder| builder.build(&mut &private, &self.cert, private.hash()))
            .and_then(|revocation| Packet::from(revocation).to_vec())
            .map_err(internal)?;
        armor::encode(Kind::PublicKey, &revocation).map(Some)
    }

    /// The same key with another expiry. The old self-signatures stay, because Sequoia judges an
    /// old signature by the self-signature that was in force when it was made.
    pub fn with_expiry(&self, expires: Option<SystemTime>, now: SystemTime) -> Result<Self> {
        check_expiry(expires, now)?;
        let cert = selection::current(&self.cert, &POLICY, now)?;
        let primary = self.cert.primary_key().key();
        let binder = Binder::new(primary)?;
        let signing = selection::signing_part(&cert, true).ok_or_else(no_signing_part)?;
        let main_name = cert.primary_userid().ok().map(|user| user.userid());
        let mut renewed = Vec::new();
        for (subject, old) in bindings::in_force(&cert) {
            let created = match subject {
                Subject::Subkey(key) if !key.public_eq(signing.key()) => continue,
                Subject::Subkey(key) => key.creation_time(),
                Subject::Primary | Subject::User(_) => primary.creation_time(),
            };
            let mut builder = bindings::expiring(old.clone().into(), created, expires)?;
            // Unmarked, the newest name counts as the main one, and now all are equally new.
            if matches!(subject, Subject::User(user) if Some(user) == main_name) {
                builder = builder.set_primary_userid(true).map_err(internal)?;
            }
            let time = bindings::just_after(old).max(now - BACKDATE);
            renewed.push(binder.bind(subject, builder, time)?.into());
        }
        Self::from_packets(bindings::packets(&self.cert).chain(renewed))
    }

    /// The key as `gpg --export-secret-keys --armor` would write it, under this passphrase.
    pub fn export(&self, passphrase: &[u8]) -> Result<String> {
        if passphrase.is_empty() {
            return Err(Error::BadKey("an exported key needs a passphrase; give one".into()));
        }
        let password = Password::from(passphrase);
        let protect = |packet| match packet {
            Packet::SecretKey(key) => key.encrypt_secret(&password).map(Packet::from),
            Packet::SecretSubkey(key) => key.encrypt_secret(&password).map(Packet::from),
            other => Ok(other),
        };
        let packets: Result<Vec<_>, _> = bindings::packets(&self.cert).map(protect).collect();
        let protected = Self::from_packets(packets.map_err(internal)?)?.cert;
        let bytes = protected.as_tsk().emit_secret_key_stubs(true).to_vec().map_err(internal)?;
        armor::encode(Kind::SecretKey, &bytes)
    }

    pub(super) fn from_packets(packets: impl IntoIterator<Item = Packet>) -> Result<Self> {
        Ok(Self { cert: Cert::try_from(Vec::from_iter(packets)).map_err(internal)? })
    }
}

fn check_expiry(expires: Option<SystemTime>, now: SystemTime) -> Result<()> {
    match expires {
        Some(end) if end <= now => {
            Err(Error::BadKey("the expiry is in the past; give a later date, or none".into()))
        }
        Some(end) if Timestamp::try_from(end).is_err() => {
            Err(Error::BadKey("OpenPGP dates end in 2106; give an earlier expiry, or none".into()))
        }
        _ => Ok(()),
    }
}

pub(super) fn no_signing_part() -> Error {
    Error::BadKey(
        "no part of this key that may sign has its secret here; export the signing key too, and \
         not from a smart card"
            .into(),
    )
}
