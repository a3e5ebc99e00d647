//! What the caller presents in each request. A client certificate is part of the TLS settings.

use base64::{Engine, prelude::BASE64_STANDARD};
use reqwest::header::{AUTHORIZATION, HeaderMap, HeaderValue};
use zeroize::Zeroizing;

use super::{Error, Result};
use crate::protocol::{Passphrase, Password, Secret};

#[derive(Default)]
pub struct Credentials {
    pub token: Option<Secret>,
    pub user: Option<(String, Password)>,
    /// The caller's passphrase for the key in question.
    pub passphrase: Option<Passphrase>,
}

impl Credentials {
    /// Whether a wrong value counts as a guess, of which the server allows few.
    pub(super) fn is_guessable(&self) -> bool {
        self.user.is_some() || self.passphrase.is_some()
    }

    pub(super) fn headers(&self) -> Result<HeaderMap> {
        let mut headers = HeaderMap::new();
        if let Some(token) = &self.token {
            headers.insert(AUTHORIZATION, hidden("token", &["Bearer ", token.expose().trim()])?);
        } else if let Some((user, password)) = &self.user {
            let pair = Zeroizing::new([user, ":", password.expose()].concat());
            let encoded = Zeroizing::new(BASE64_STANDARD.encode(&*pair));
            headers.insert(AUTHORIZATION, hidden("password", &["Basic ", &encoded])?);
        }
        if let Some(passphrase) = &self.passphrase {
            headers.insert("chancery-passphrase", hidden("passphrase", &[passphrase.expose()])?);
        }
        Ok(headers)
    }
}

fn hidden(what: &str, pieces: &[&str]) -> Result<HeaderValue> {
    let mut value = HeaderValue::from_bytes(Zeroizing::new(pieces.concat()).as_bytes())
        .map_err(|_| Error::Usage(format!("the {what} holds a control character; remove it")))?;
    value.set_sensitive(true);
    Ok(value)
}
