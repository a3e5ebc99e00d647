//! The private half of a key as its row holds it: sealed under the key's secret, and bound to the
//! key's id and fingerprint.

use super::{
    Context, KeySecret, Sealed,
    back_end::{BackEnd, OpenKey},
    sealed::SealedKeys,
};
use crate::{
    protocol::{Error, Id, Result},
    vault::db::{Row, Value, args},
};

static BACK_ENDS: &[&dyn BackEnd] = &[&SealedKeys];

#[derive(Clone)]
pub struct StoredKey {
    id: Id,
    fingerprint: String,
    back_end: &'static dyn BackEnd,
    sealed: Sealed,
}

impl StoredKey {
    /// Reads a row that has the columns of `keys.*`.
    pub fn read(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            fingerprint: row.get("fingerprint")?,
            back_end: back_end_named(&row.get::<String>("back_end")?)?,
            sealed: row.get("sealed")?,
        })
    }

    /// For a key that a Sigul server holds. Nothing opens it.
    pub fn held_elsewhere(id: &Id, fingerprint: &str) -> Result<Self> {
        Self::seal(id, fingerprint, &SealedKeys, &KeySecret::random()?, &[])
    }

    /// The values of the columns `back_end` and `sealed`.
    pub fn columns(&self) -> Vec<Value> {
        args![self.back_end.name(), self.sealed]
    }

    pub(super) fn seal(
        id: &Id,
        fingerprint: &str,
        back_end: &'static dyn BackEnd,
        secret: &KeySecret,
        contents: &[u8],
    ) -> Result<Self> {
        let sealed = Sealed::new(secret.material(), &context(id, fingerprint), contents)?;
        Ok(Self { id: id.clone(), fingerprint: fingerprint.to_owned(), back_end, sealed })
    }

    /// The same key, with other contents in its envelope.
    pub(super) fn seal_again(&self, secret: &KeySecret, contents: &[u8]) -> Result<Self> {
        Self::seal(&self.id, &self.fingerprint, self.back_end, secret, contents)
    }

    pub(super) fn open(&self, secret: &KeySecret) -> Result<Box<dyn OpenKey>> {
        let contents = self.sealed.open(secret.material(), &context(&self.id, &self.fingerprint));
        let mismatch = || Error::internal("a sealed key does not match its row");
        self.back_end.open(&contents.ok_or_else(mismatch)?)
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
