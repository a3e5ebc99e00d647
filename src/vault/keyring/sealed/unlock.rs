//! Taking the passphrase off the parts of a key that is being imported.

use sequoia_openpgp::{
    Packet,
    crypto::{Password, S2K},
    packet::key::{Key, KeyRole, PublicParts, SecretKeyMaterial, SecretParts},
};
use unicode_normalization::UnicodeNormalization;

use crate::formats::openpgp::{Error, Result};

/// GnuPG's mark on a key whose secret is offline or on a card.
const GNU_STUB: u8 = 101;

/// The spelling that fits moves to the front, so that the next part costs one derivation.
pub(super) fn unlocked<R: KeyRole>(
    key: Key<SecretParts, R>,
    passwords: &mut [Password],
) -> Result<Packet>
where
    Packet: From<Key<SecretParts, R>> + From<Key<PublicParts, R>>,
{
    let SecretKeyMaterial::Encrypted(secret) = key.secret() else { return Ok(key.into()) };
    if matches!(secret.s2k(), S2K::Private { tag: GNU_STUB, .. }) {
        return Ok(key.take_secret().0.into());
    }
    let open = |(at, password)| Some((at, key.clone().decrypt_secret(password).ok()?));
    let (at, key) = passwords.iter().enumerate().find_map(open).ok_or(Error::WrongPassphrase)?;
    passwords.swap(0, at);
    Ok(key.into())
}

/// GnuPG takes a passphrase's bytes as typed, so accents may be composed or not.
pub(super) fn spellings(passphrase: &[u8]) -> Vec<Password> {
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
