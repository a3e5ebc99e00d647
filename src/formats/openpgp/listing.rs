//! The facts by which gpg's callers name a key, and ask how it signs.

use std::time::SystemTime;

use super::{
    Error, PublicKey, Result, error::internal, public::printable, selection, signing_key::hash_for,
};

impl PublicKey {
    /// Of the primary key and each subkey, in upper-case hex.
    pub(crate) fn fingerprints(&self) -> Vec<String> {
        self.cert.keys().map(|part| part.key().fingerprint().to_hex()).collect()
    }

    /// Those that the key vouches for and has not revoked.
    pub(crate) fn user_ids(&self) -> Vec<String> {
        let policy = selection::lenient();
        let Ok(cert) = selection::current(&self.cert, &policy, SystemTime::now()) else {
            return Vec::new();
        };
        cert.userids().revoked(false).map(|user| printable(user.userid().value())).collect()
    }

    /// The primary key's algorithm by its number in OpenPGP, and its size in bits if it has one.
    pub(crate) fn primary_algorithm(&self) -> (u8, usize) {
        let key = self.cert.primary_key().key();
        (key.pk_algo().into(), key.mpis().bits().unwrap_or_default())
    }

    /// The digest that Chancery signs with for this key: its number in OpenPGP, and its name.
    pub(crate) fn signing_digest(&self) -> Result<(u8, String)> {
        let policy = selection::lenient();
        let cert = selection::current(&self.cert, &policy, SystemTime::now())?;
        let part = selection::signing_part(&cert, |_| true);
        let part = part.ok_or_else(|| Error::BadKey("no part of the key may sign".into()))?;
        let hash = hash_for(part.key().mpis());
        Ok((hash.into(), hash.text_name().map_err(internal)?.to_owned()))
    }
}
