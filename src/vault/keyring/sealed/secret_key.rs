//! An OpenPGP secret key in the clear: generated, written for sealing, extended and exported.

use std::time::SystemTime;

use sequoia_openpgp::{
    Cert, Packet,
    armor::Kind,
    crypto::Password,
    packet::key::{Key, PublicParts, SecretKeyMaterial, UnspecifiedRole},
    parse::Parse,
    serialize::{Serialize, SerializeInto},
};
use zeroize::Zeroizing;

use super::{generate, private_key::PrivateKey};
use crate::formats::{
    DigestSigner, KeyFault, KeyPairs,
    openpgp::{
        Algorithm, Error, PublicKey, Result, Signer, armor,
        bindings::{self, BACKDATE},
        error::internal,
        own_key::OwnKey,
    },
};

pub struct SecretKey {
    pub(super) cert: Cert,
}

impl SecretKey {
    /// Makes a primary key that signs by itself: EL7 cannot check a subkey's signature.
    pub fn generate(
        algorithm: Algorithm,
        user_id: &str,
        now: SystemTime,
        expires: Option<SystemTime>,
    ) -> Result<Self> {
        bindings::check_first(user_id, now, expires)?;
        let nameless = Self::from_packets([generate::key_pair(algorithm, now - BACKDATE)?.into()])?;
        let first =
            bindings::first(nameless.cert.primary_key().key(), &nameless, user_id, expires)?;
        Self::from_packets(nameless.packets().chain(first))
    }

    /// The unprotected packets, to be sealed.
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
        self.own().public()
    }

    pub fn signer(&self, now: SystemTime) -> Result<Signer> {
        self.own().signer(now)
    }

    /// What to publish if the key is lost or stolen. `None` when the primary key is offline.
    pub fn revocation_certificate(&self, now: SystemTime) -> Result<Option<String>> {
        self.own().revocation_certificate(now)
    }

    /// The same key with another expiry.
    pub fn with_expiry(&self, expires: Option<SystemTime>, now: SystemTime) -> Result<Self> {
        self.with_certificate(&self.own().with_expiry(expires, now)?)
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
        let packets: Result<Vec<_>, _> = self.packets().map(protect).collect();
        let protected = Self::from_packets(packets.map_err(internal)?)?.cert;
        let bytes = protected.as_tsk().emit_secret_key_stubs(true).to_vec().map_err(internal)?;
        armor::encode(Kind::SecretKey, &bytes)
    }

    /// The same key with the self-signatures that a newer certificate has.
    pub(super) fn with_certificate(&self, certificate: &[u8]) -> Result<Self> {
        let merged =
            Cert::from_bytes(certificate).and_then(|new| self.cert.clone().merge_public(new));
        Ok(Self { cert: merged.map_err(internal)? })
    }

    pub(super) fn from_packets(packets: impl IntoIterator<Item = Packet>) -> Result<Self> {
        Ok(Self { cert: Cert::try_from(Vec::from_iter(packets)).map_err(internal)? })
    }

    /// Every packet, secrets included.
    pub(super) fn packets(&self) -> impl Iterator<Item = Packet> + use<> {
        self.cert.clone().into_tsk().into_packets()
    }

    fn own(&self) -> OwnKey<'_> {
        OwnKey::new(&self.cert, self)
    }

    fn part(&self, fingerprint: &[u8]) -> Option<&Key<PublicParts, UnspecifiedRole>> {
        let mut parts = self.cert.keys().map(|part| part.key());
        parts.find(|key| key.has_secret() && key.fingerprint().as_bytes() == fingerprint)
    }
}

impl KeyPairs for SecretKey {
    fn holds(&self, name: &[u8]) -> bool {
        self.part(name).is_some()
    }

    fn signer(&self, name: &[u8]) -> Result<Box<dyn DigestSigner>, KeyFault> {
        let key = self.part(name).ok_or("the key has no such part")?;
        let SecretKeyMaterial::Unencrypted(secret) = key.parts_as_secret()?.secret() else {
            return Err("the private key is still under a passphrase".into());
        };
        Ok(Box::new(secret.map(|secret| PrivateKey::new(key.mpis(), secret))?))
    }
}
