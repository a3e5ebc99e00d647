//! Generating and importing keys. What comes out is sealed already. It is slow: call it in a pool.

use base64::{Engine, prelude::BASE64_STANDARD};
use zeroize::Zeroizing;

use super::{
    KeySecret, StoredKey,
    sealed::{SealedKeys, SecretKey},
};
use crate::{
    formats::openpgp::PublicKey,
    protocol::{Code, Error, Id, Result, Time, ops::keys::CreateKey},
};

pub struct NewKey {
    pub private: StoredKey,
    pub public: PublicKey,
    /// `None` when the primary key is offline.
    pub revocation: Option<String>,
}

impl NewKey {
    pub fn make(wanted: &CreateKey, id: &Id, secret: &KeySecret, now: Time) -> Result<Self> {
        let key = obtain(wanted, now)?;
        let public = key.public();
        let private =
            StoredKey::seal(id, &public.fingerprint(), &SealedKeys, secret, &key.to_bytes()?)?;
        Ok(Self { private, public, revocation: key.revocation_certificate(now.into())? })
    }
}

/// For a key that a caller imports into Sigul: checks it as the vault would, and armors it under
/// `passphrase`. The vault keeps nothing of it.
pub fn protect_for_sigul(
    wanted: &CreateKey,
    passphrase: &str,
    now: Time,
) -> Result<(String, PublicKey)> {
    let key = obtain(wanted, now)?;
    Ok((key.export(passphrase.as_bytes())?, key.public()))
}

fn obtain(wanted: &CreateKey, now: Time) -> Result<SecretKey> {
    let expires = wanted.expires.map(Into::into);
    Ok(match &wanted.secret_key {
        None => {
            let user_id = wanted.user_id.as_deref().unwrap_or(wanted.name.as_str());
            SecretKey::generate(wanted.algorithm.unwrap_or_default(), user_id, now.into(), expires)?
        }
        Some(text) => {
            let key = import(wanted, text.expose(), now)?;
            if expires.is_some() { key.with_expiry(expires, now.into())? } else { key }
        }
    })
}

fn import(wanted: &CreateKey, text: &str, now: Time) -> Result<SecretKey> {
    // Armor has dashes, so it is never taken for bare base64.
    let bare = Zeroizing::new(text.split_ascii_whitespace().collect::<String>());
    let binary = BASE64_STANDARD.decode(&*bare).map(Zeroizing::new);
    let bytes = binary.as_ref().map_or(text.as_bytes(), |binary| binary.as_slice());
    let passphrase = wanted.secret_key_passphrase.as_ref();
    let passphrase = passphrase.map(|text| text.expose().trim_end_matches(['\r', '\n']).as_bytes());
    SecretKey::import(bytes, passphrase, wanted.repair, now.into()).map_err(|error| {
        let error = Error::from(error);
        let wrong_passphrase = error.code == Code::WrongImportPassphrase;
        error.field(if wrong_passphrase { "secret_key_passphrase" } else { "secret_key" })
    })
}
