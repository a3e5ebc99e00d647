//! The stored envelopes. Each is JSON that begins with its version.

use base64::{Engine, prelude::BASE64_STANDARD};
use openssl::symm::{Cipher, decrypt_aead, encrypt_aead};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::{Context, Kdf, Material};
use crate::{
    protocol::{Error, Result},
    vault::db::json_column,
};

const NONCE: usize = 12;
const TAG: usize = 16;

/// Bytes under AES-256-GCM. The context says what they are and whose, so that an envelope that
/// was moved to another row does not open.
#[derive(Clone, Deserialize, Serialize)]
#[serde(tag = "version")]
pub enum Sealed {
    /// `data` is the nonce, the ciphertext and the tag, in base64.
    #[serde(rename = "1")]
    V1 { data: String },
}

impl Sealed {
    pub fn new(key: &Material, context: &Context, plain: &[u8]) -> Result<Self> {
        let (mut nonce, mut tag) = ([0; NONCE], [0; TAG]);
        openssl::rand::rand_bytes(&mut nonce)?;
        let (cipher, context) = (Cipher::aes_256_gcm(), context.as_bytes());
        let sealed = encrypt_aead(cipher, key.expose(), Some(&nonce), context, plain, &mut tag)?;
        Ok(Self::V1 { data: BASE64_STANDARD.encode([&nonce[..], &sealed, &tag].concat()) })
    }

    /// `None` when the key or the context is not the one that it was sealed with.
    pub fn open(&self, key: &Material, context: &Context) -> Option<Zeroizing<Vec<u8>>> {
        let data = BASE64_STANDARD.decode(self.data()).ok()?;
        let (nonce, rest) = data.split_first_chunk::<NONCE>()?;
        let (sealed, tag) = rest.split_last_chunk::<TAG>()?;
        let (cipher, context) = (Cipher::aes_256_gcm(), context.as_bytes());
        decrypt_aead(cipher, key.expose(), Some(nonce), context, sealed, tag).ok().map(Into::into)
    }

    /// Opens an envelope that holds another secret.
    pub fn open_material(&self, key: &Material, context: &Context) -> Option<Material> {
        Material::from_slice(&self.open(key, context)?).ok()
    }

    pub(in crate::vault::keyring) fn data(&self) -> &str {
        let Self::V1 { data } = self;
        data
    }
}

/// A secret that is sealed under something that one user types.
#[derive(Clone, Deserialize, Serialize)]
#[serde(tag = "version")]
pub enum PassphraseWrap {
    #[serde(rename = "1")]
    V1 { kdf: Kdf, sealed: Sealed },
}

impl PassphraseWrap {
    /// Slow on purpose: call it in a pool.
    pub fn new(kdf: Kdf, passphrase: &str, context: &Context, secret: &Material) -> Result<Self> {
        let sealed = Sealed::new(&kdf.derive(passphrase)?, context, secret.expose())?;
        Ok(Self::V1 { kdf, sealed })
    }

    /// For a grant that a Sigul server holds. Nothing opens it.
    pub fn empty(kdf: Kdf) -> Result<Self> {
        let context = Context::new("sigul mirror".to_owned());
        Ok(Self::V1 { kdf, sealed: Sealed::new(&Material::random()?, &context, &[])? })
    }

    pub fn kdf(&self) -> &Kdf {
        let Self::V1 { kdf, .. } = self;
        kdf
    }

    pub fn open(&self, derived: &Material, context: &Context) -> Option<Material> {
        let Self::V1 { sealed, .. } = self;
        sealed.open_material(derived, context)
    }
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(tag = "version")]
pub enum PasswordHash {
    #[serde(rename = "1")]
    V1 { kdf: Kdf, verifier: String },
}

impl PasswordHash {
    /// Slow on purpose: call it in a pool.
    pub fn new(kdf: Kdf, password: &str) -> Result<Self, Error> {
        Ok(Self::V1 { verifier: kdf.derive(password)?.verifier()?, kdf })
    }

    /// One that costs as much to try as a real one, and that nothing matches.
    pub fn decoy(kdf: Kdf) -> Self {
        Self::V1 { kdf, verifier: String::new() }
    }

    pub fn kdf(&self) -> &Kdf {
        let Self::V1 { kdf, .. } = self;
        kdf
    }

    pub fn matches(&self, derived: &Material) -> bool {
        let Self::V1 { verifier, .. } = self;
        derived.matches(verifier).unwrap_or(false)
    }
}

json_column!(Sealed, PassphraseWrap, PasswordHash);
