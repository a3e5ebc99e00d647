//! Asking the server which OpenPGP keys the caller can sign with.

use reqwest::Method;

use super::{Connection, Error, Request, Result};
use crate::{
    formats::openpgp::PublicKey,
    protocol::{Code, KeyName, Page, ops::keys::SigningKey},
};

impl Connection {
    /// Empty if the server cannot say, as an older one or one in front of Sigul cannot.
    pub(crate) fn signing_keys(&self) -> Result<Vec<(KeyName, PublicKey)>> {
        let (mut keys, mut cursor) = (Vec::new(), None);
        loop {
            let request = Request::api(Method::GET, &["signing-keys"]).query("cursor", cursor);
            let page: Page<SigningKey> = match self.json(&request) {
                Err(Error::Refused(it)) if it.is(&[Code::NotFound, Code::Unsupported]) => break,
                page => page?,
            };
            for key in page.items.into_iter().filter(|key| key.format.is_open_pgp()) {
                let public = PublicKey::from_bytes(key.public_key.as_bytes());
                keys.push((key.name, public.map_err(Error::bad_reply)?));
            }
            cursor = page.next;
            if cursor.is_none() {
                break;
            }
        }
        Ok(keys)
    }
}
