//! The private half of a key as its row holds it: sealed under the key's secret, and bound to the
//! key's id and fingerprint.

use base64::{Engine, prelude::BASE64_STANDARD};
use sequoia_openpgp::armor::Kind;
use zeroize::Zeroizing;

use super::{
    Context, KeySecret, Sealed,
    back_end::{BackEnd, OpenKey},
    pkcs11::{HsmKey, HsmKeys},
    sealed::SealedKeys,
};
use crate::{
    formats::openpgp::{PublicKey, armor},
    protocol::{Code, Error, Id, Result, kinds::KeyFormat},
    vault::{
        db::{
            Row,
            authentic::{Fields, fields},
        },
        hsm::Hsms,
    },
};

static BACK_ENDS: &[&dyn BackEnd] = &[&SealedKeys, &HsmKeys];

#[derive(Clone)]
pub struct StoredKey {
    id: Id,
    fingerprint: String,
    format: KeyFormat,
    back_end: &'static dyn BackEnd,
    sealed: Sealed,
    /// The public half in the row that this was read from.
    published: String,
}

impl StoredKey {
    /// Reads a row that has the columns of `keys.*`.
    pub fn read(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            fingerprint: row.get("fingerprint")?,
            format: row.get("format")?,
            back_end: back_end_named(&row.get::<String>("back_end")?)?,
            sealed: row.get("sealed")?,
            published: row.get("public_key")?,
        })
    }

    /// For a key that a Sigul server holds. Nothing opens it.
    pub fn held_elsewhere(id: &Id, fingerprint: &str) -> Result<Self> {
        Self::seal(id, fingerprint, KeyFormat::OpenPgp, &SealedKeys, &KeySecret::random()?, &[])
    }

    pub fn fields(&self) -> Fields {
        fields![back_end: self.back_end.name(), sealed: self.sealed]
    }

    pub(super) fn seal(
        id: &Id,
        fingerprint: &str,
        format: KeyFormat,
        back_end: &'static dyn BackEnd,
        secret: &KeySecret,
        contents: &[u8],
    ) -> Result<Self> {
        let sealed = Sealed::new(secret.material(), &context(id, fingerprint), contents)?;
        let (id, fingerprint) = (id.clone(), fingerprint.to_owned());
        Ok(Self { id, fingerprint, format, back_end, sealed, published: String::new() })
    }

    /// The same key, with other contents in its envelope.
    pub(super) fn seal_again(&self, secret: &KeySecret, contents: &[u8]) -> Result<Self> {
        Self::seal(&self.id, &self.fingerprint, self.format, self.back_end, secret, contents)
    }

    pub(super) fn open(&self, secret: &KeySecret, hsms: &Hsms) -> Result<Box<dyn OpenKey>> {
        self.back_end.open(self.format, &self.contents(secret)?, hsms)
    }

    /// `None` for a key that another back end holds.
    pub(super) fn open_in_hsm(&self, secret: &KeySecret, hsms: &Hsms) -> Result<Option<HsmKey>> {
        let is_there = self.back_end.name() == HsmKeys.name();
        is_there.then(|| HsmKey::read(&self.contents(secret)?, hsms)).transpose()
    }

    fn contents(&self, secret: &KeySecret) -> Result<Zeroizing<Vec<u8>>> {
        let contents = self.sealed.open(secret.material(), &context(&self.id, &self.fingerprint));
        contents.ok_or_else(|| Error::internal("a sealed key does not match its row"))
    }

    /// False once the key has been sealed again, with a new certificate or PIN.
    pub fn is_unchanged_since(&self, earlier: &Self) -> bool {
        self.ciphertext() == earlier.ciphertext()
    }

    pub(super) fn format(&self) -> KeyFormat {
        self.format
    }

    pub(super) fn published(&self) -> &str {
        &self.published
    }

    /// Refuses if the row publishes anything but `own`, which is what the private half says.
    pub(super) fn require_published_as(&self, own: &str) -> Result<()> {
        if self.published == own || self.published_anew().is_some_and(|text| text == own) {
            return Ok(());
        }
        tracing::error!(key = self.id.as_str(), "a key's published half is not its own");
        let message = format!(
            "The public key in the database's row \"{}\" of keys is not this key's own, so nothing \
             is signed. Somebody has changed the database: restore that row from a backup.",
            self.id,
        );
        Err(Error::new(Code::UnauthenticRow, message))
    }

    /// The published key as this release would write it, since an earlier one may have ordered its
    /// packets differently. `None` unless the text is one bare block: other programs might find a
    /// second key in anything more.
    fn published_anew(&self) -> Option<String> {
        let body = self.published.lines().filter(|line| !line.starts_with(['-', '=']));
        let packets = BASE64_STANDARD.decode(body.collect::<String>()).ok()?;
        let is_bare = armor::encode(Kind::PublicKey, &packets).ok()? == self.published;
        // The reader would look for armor inside the packets too.
        let is_binary = !packets.windows(10).any(|bytes| bytes == b"-----BEGIN");
        PublicKey::from_bytes(&packets).ok().filter(|_| is_bare && is_binary)?.armored().ok()
    }

    /// Anybody who can write to the database can wrap a secret of their own making.
    pub fn is_opened_by(&self, secret: &KeySecret) -> bool {
        self.sealed.open(secret.material(), &context(&self.id, &self.fingerprint)).is_some()
    }

    /// Differs for every key, and changes whenever the key does.
    pub(super) fn ciphertext(&self) -> &[u8] {
        self.sealed.data().as_bytes()
    }
}

fn back_end_named(name: &str) -> Result<&'static dyn BackEnd> {
    let found = BACK_ENDS.iter().copied().find(|back_end| back_end.name() == name);
    found.ok_or_else(|| Error::internal("a key's row names an unknown back end"))
}

fn context(id: &Id, fingerprint: &str) -> Context {
    Context::new(format!("key {id} {fingerprint}"))
}
