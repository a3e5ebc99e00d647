//! An OpenPGP key that we can sign with: its certificate, and the key pairs behind it. It works
//! the same whichever back end holds those.

use std::time::SystemTime;

use sequoia_openpgp::{
    Cert, Packet,
    armor::Kind,
    cert::{CertRevocationBuilder, ValidCert},
    packet::{
        UserID,
        key::{Key, KeyRole, PublicParts},
    },
    parse::Parse,
    serialize::SerializeInto,
    types::{ReasonForRevocation, Timestamp},
};

use super::{
    Error, PublicKey, Result, Signer, SigningKey, armor,
    bindings::{self, BACKDATE, Binder, Subject},
    error::{internal, signed},
    public_half::PublicHalf,
    selection::{self, POLICY, Part},
};
use crate::formats::KeyPairs;

pub(crate) struct OwnKey<'a> {
    cert: Cert,
    pairs: &'a dyn KeyPairs,
}

impl<'a> OwnKey<'a> {
    pub fn new(cert: &Cert, pairs: &'a dyn KeyPairs) -> Self {
        Self { cert: cert.clone().strip_secret_key_material(), pairs }
    }

    /// `certificate` is the key's public packets.
    pub fn read(certificate: &[u8], pairs: &'a dyn KeyPairs) -> Result<Self> {
        Ok(Self::new(&Cert::from_bytes(certificate).map_err(internal)?, pairs))
    }

    pub fn public(&self) -> PublicKey {
        let cert = selection::current(&self.cert, &POLICY, SystemTime::now()).ok();
        let part = cert.and_then(|cert| self.signing_part(&cert));
        let signing = part.map(|part| part.key().fingerprint());
        PublicKey { signing, ..PublicKey::new(self.cert.clone()) }
    }

    pub fn signer(&self, now: SystemTime) -> Result<Signer> {
        let cert = selection::current(&self.cert, &POLICY, now)?;
        let part = self.signing_part(&cert).ok_or_else(no_signing_part)?;
        let expires = selection::expiry(&cert, &part);
        if expires.is_some_and(|expires| expires <= now) {
            return Err(Error::Expired);
        }
        let key = SigningKey::among(self.pairs, part.key())?;
        Ok(Signer { key, public: self.public(), expires })
    }

    /// What to publish if the key is lost or stolen. `None` when the primary key is offline.
    pub fn revocation_certificate(&self, now: SystemTime) -> Result<Option<String>> {
        let primary = match SigningKey::among(self.pairs, self.cert.primary_key().key()) {
            Err(Error::PrimaryOffline) => return Ok(None),
            primary => primary?,
        };
        let revocation = CertRevocationBuilder::new()
            .set_reason_for_revocation(ReasonForRevocation::Unspecified, b"")
            .and_then(|builder| builder.set_signature_creation_time(now))
            .and_then(|builder| builder.build(&mut &primary, &self.cert, primary.hash()));
        let revocation = Packet::from(signed(revocation)?).to_vec().map_err(internal)?;
        armor::encode(Kind::PublicKey, &revocation).map(Some)
    }

    /// The certificate with another expiry. The old self-signatures stay, because Sequoia judges an
    /// old signature by the self-signature that was in force when it was made.
    pub fn with_expiry(&self, expires: Option<SystemTime>, now: SystemTime) -> Result<Vec<u8>> {
        check_expiry(expires, now)?;
        let cert = selection::current(&self.cert, &POLICY, now)?;
        let primary = self.cert.primary_key().key();
        let binder = Binder::new(primary, self.pairs)?;
        let signing = self.signing_part(&cert).ok_or_else(no_signing_part)?;
        let main_name = cert.primary_userid().ok().map(|user| user.userid());
        let mut packets: Vec<Packet> = self.cert.clone().into_packets().collect();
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
            packets.push(binder.bind(subject, builder, time)?.into());
        }
        Cert::try_from(packets).and_then(|renewed| renewed.to_vec()).map_err(internal)
    }

    /// Another key's certificate, with this key's certification of each of its names. `None` when
    /// the primary key is offline.
    pub fn certify(&self, certificate: &[u8], now: SystemTime) -> Result<Option<Vec<u8>>> {
        let binder = match Binder::new(self.cert.primary_key().key(), self.pairs) {
            Err(Error::PrimaryOffline) => return Ok(None),
            binder => binder?,
        };
        let other = Cert::from_bytes(certificate).map_err(internal)?;
        let primary = other.primary_key().key();
        let time = (now - BACKDATE).max(primary.creation_time());
        let time = time.max(self.cert.primary_key().key().creation_time());
        let certify = |user: &UserID| binder.certify(primary, user, time);
        let made =
            other.userids().map(|user| certify(user.userid())).collect::<Result<Vec<_>>>()?;
        let (certified, _) = other.insert_packets(made).map_err(internal)?;
        certified.to_vec().map(Some).map_err(internal)
    }

    fn signing_part<'c>(&self, cert: &ValidCert<'c>) -> Option<Part<'c>> {
        held_signing_part(cert, self.pairs)
    }
}

/// The part that signs, among those whose private half is at hand.
pub(crate) fn held_signing_part<'c>(
    cert: &ValidCert<'c>,
    pairs: &dyn KeyPairs,
) -> Option<Part<'c>> {
    selection::signing_part(cert, |key| pairs.holds(key.fingerprint().as_bytes()))
}

impl SigningKey {
    /// The pair whose public half is `key`.
    pub(crate) fn among<R: KeyRole>(
        pairs: &dyn KeyPairs,
        key: &Key<PublicParts, R>,
    ) -> Result<Self> {
        let name = key.fingerprint();
        if !pairs.holds(name.as_bytes()) {
            return Err(Error::PrimaryOffline);
        }
        let signer = pairs.signer(name.as_bytes()).map_err(Error::PrivateKey)?;
        let public = PublicHalf::new(key.role_as_unspecified().clone().take_secret().0)?;
        Ok(Self { public, signer })
    }
}

pub(crate) fn check_expiry(expires: Option<SystemTime>, now: SystemTime) -> Result<()> {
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

pub(crate) fn no_signing_part() -> Error {
    Error::BadKey(
        "no part of this key that may sign has its secret here; export the signing key too, and \
         not from a smart card"
            .into(),
    )
}
