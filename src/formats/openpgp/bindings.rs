//! Self-signatures, which bind a name, flags and an expiry to a key: the first one, and later ones.

use std::time::{Duration, SystemTime};

use sequoia_openpgp::{
    Packet,
    cert::ValidCert,
    packet::{
        Signature, UserID,
        key::{Key, PrimaryRole, PublicParts, SubordinateRole},
        signature::{
            SignatureBuilder,
            subpacket::{Subpacket, SubpacketArea},
        },
    },
    types::{Features, HashAlgorithm, KeyFlags, SignatureType, SymmetricAlgorithm},
};

use super::{
    Error, Result, SigningKey,
    error::{internal, signed},
    own_key::check_expiry,
};
use crate::formats::KeyPairs;

/// How far keys and self-signatures are dated back, for verifiers whose clock is behind.
pub(crate) const BACKDATE: Duration = Duration::from_secs(5 * 60);

type Primary = Key<PublicParts, PrimaryRole>;
type Subkey = Key<PublicParts, SubordinateRole>;

/// What a self-signature is about.
#[derive(Clone, Copy)]
pub(crate) enum Subject<'a> {
    Primary,
    User(&'a UserID),
    Subkey(&'a Subkey),
}

/// The self-signatures in force, each with its subject. Revoked names and subkeys are left out.
pub(crate) fn in_force<'a>(cert: &ValidCert<'a>) -> Vec<(Subject<'a>, &'a Signature)> {
    let direct = cert.direct_key_signature().ok().map(|binding| (Subject::Primary, binding));
    let users = cert.userids().revoked(false);
    let users = users.map(|user| (Subject::User(user.userid()), user.binding_signature()));
    let subkeys = cert.keys().subkeys().revoked(false);
    let subkeys = subkeys.map(|key| (Subject::Subkey(key.key()), key.binding_signature()));
    direct.into_iter().chain(users).chain(subkeys).collect()
}

/// The user ID and first self-signatures of a new key, which certifies and signs by itself.
pub(crate) fn first(
    primary: &Primary,
    pairs: &dyn KeyPairs,
    user_id: &str,
    expires: Option<SystemTime>,
) -> Result<Vec<Packet>> {
    let (binder, user, created) =
        (Binder::new(primary, pairs)?, UserID::from(user_id), primary.creation_time());
    let bind = |subject, kind| {
        let builder = expiring(abilities(kind, primary.version())?, created, expires)?;
        binder.bind(subject, builder, created).map(Packet::from)
    };
    let binding = bind(Subject::User(&user), SignatureType::PositiveCertification)?;
    // Verifiers take a version 6 key's flags and expiry from this one alone.
    let direct = (primary.version() == 6).then(|| bind(Subject::Primary, SignatureType::DirectKey));
    Ok(direct.transpose()?.into_iter().chain([user.clone().into(), binding]).collect())
}

fn abilities(kind: SignatureType, version: u8) -> Result<SignatureBuilder> {
    let hashes = vec![HashAlgorithm::SHA512, HashAlgorithm::SHA384, HashAlgorithm::SHA256];
    let features = Features::empty().set_seipdv1();
    let features = if version == 6 { features.set_seipdv2() } else { features };
    SignatureBuilder::new(kind)
        .set_key_flags(KeyFlags::empty().set_certification().set_signing())
        .and_then(|builder| builder.set_features(features))
        .and_then(|builder| builder.set_preferred_hash_algorithms(hashes))
        .and_then(|builder| {
            builder.set_preferred_symmetric_algorithms(vec![SymmetricAlgorithm::AES256])
        })
        .map_err(internal)
}

/// Checks what a new key is to say, before the key is made.
pub(crate) fn check_first(
    user_id: &str,
    now: SystemTime,
    expires: Option<SystemTime>,
) -> Result<()> {
    if user_id.trim().is_empty() || user_id.len() > 255 || user_id.contains(char::is_control) {
        return Err(Error::BadKey("the user ID must be one line of 1 to 255 bytes".into()));
    }
    check_expiry(expires, now)
}

pub(crate) fn expiring(
    builder: SignatureBuilder,
    created: SystemTime,
    expires: Option<SystemTime>,
) -> Result<SignatureBuilder> {
    let lifetime = expires.map(|end| end.duration_since(created).unwrap_or_default());
    let whole_seconds = lifetime.map(|lifetime| Duration::from_secs(lifetime.as_secs().max(1)));
    builder.set_key_validity_period(whole_seconds).map_err(internal)
}

/// The earliest time at which a new self-signature takes precedence over this one.
pub(crate) fn just_after(binding: &Signature) -> SystemTime {
    binding.signature_creation_time().unwrap_or(SystemTime::UNIX_EPOCH) + Duration::from_secs(1)
}

pub(crate) fn is_weak(binding: &Signature) -> bool {
    use HashAlgorithm::{MD5, RipeMD, SHA1};
    matches!(binding.hash_algo(), MD5 | SHA1 | RipeMD) || binding.embedded_signatures().any(is_weak)
}

/// Makes self-signatures with a primary key.
pub(crate) struct Binder<'a> {
    primary: &'a Primary,
    key: SigningKey,
    pairs: &'a dyn KeyPairs,
}

impl<'a> Binder<'a> {
    pub fn new(primary: &'a Primary, pairs: &'a dyn KeyPairs) -> Result<Self> {
        Ok(Self { primary, key: SigningKey::among(pairs, primary)?, pairs })
    }

    pub fn bind(
        &self,
        subject: Subject<'_>,
        mut builder: SignatureBuilder,
        time: SystemTime,
    ) -> Result<Signature> {
        if let Subject::Subkey(subkey) = subject
            && builder.embedded_signatures().any(is_weak)
        {
            builder =
                builder.set_embedded_signature(self.consent(subkey, time)?).map_err(internal)?;
        }
        let builder = dated(builder, &self.key, time)?;
        let signer = &mut &self.key;
        signed(match subject {
            Subject::Primary => builder.sign_direct_key(signer, self.primary),
            Subject::User(user) => builder.sign_userid_binding(signer, self.primary, user),
            Subject::Subkey(subkey) => builder.sign_subkey_binding(signer, self.primary, subkey),
        })
    }

    /// This key's word that another key belongs to the user whom it names.
    pub fn certify(&self, other: &Primary, user: &UserID, time: SystemTime) -> Result<Signature> {
        let builder = SignatureBuilder::new(SignatureType::GenericCertification);
        signed(dated(builder, &self.key, time)?.sign_userid_binding(&mut &self.key, other, user))
    }

    /// A signing subkey's own statement that it belongs to the primary key.
    fn consent(&self, subkey: &Subkey, time: SystemTime) -> Result<Signature> {
        let key = SigningKey::among(self.pairs, subkey).map_err(|_| {
            let subkey = subkey.fingerprint().to_hex();
            Error::BadKey(format!("repairing subkey {subkey} needs its secret; export that too"))
        })?;
        let builder = dated(SignatureBuilder::new(SignatureType::PrimaryKeyBinding), &key, time)?;
        signed(builder.sign_primary_key_binding(&mut &key, self.primary, subkey))
    }
}

/// Sequoia marks several subpackets critical, and rpm's own parser refuses to import such a key.
fn dated(
    builder: SignatureBuilder,
    key: &SigningKey,
    time: SystemTime,
) -> Result<SignatureBuilder> {
    let mut builder =
        builder.set_hash_algo(key.hash()).set_signature_creation_time(time).map_err(internal)?;
    let relaxed =
        builder.hashed_area().iter().map(|old| Subpacket::new(old.value().clone(), false));
    *builder.hashed_area_mut() =
        relaxed.collect::<Result<_, _>>().and_then(SubpacketArea::new).map_err(internal)?;
    Ok(builder)
}
