//! What the caller presents in each request. A client certificate is part of the TLS settings.

use base64::{Engine, prelude::BASE64_STANDARD};
use reqwest::header::{AUTHORIZATION, HeaderMap, HeaderValue};
use zeroize::Zeroizing;

use super::{CiJob, Connection, Error, Request, Result};
use crate::protocol::{Passphrase, Password, Secret};

#[derive(Default)]
pub struct Credentials {
    pub token: Option<Secret>,
    /// A CI job, which gets its token by exchange.
    pub job: Option<CiJob>,
    pub user: Option<(String, Password)>,
    /// The caller's passphrase for the key in question.
    pub passphrase: Option<Passphrase>,
}

impl Credentials {
    /// Whether a wrong value counts as a guess, of which the server allows few.
    pub(super) fn is_guessable(&self) -> bool {
        self.user.is_some() || self.passphrase.is_some()
    }

    pub(super) fn headers(&self, connection: &Connection, request: &Request) -> Result<HeaderMap> {
        let mut headers = HeaderMap::new();
        let exchanged = self.job.as_ref().map(|job| job.token(connection)).transpose()?;
        if let Some(token) = self.token.as_ref().or(exchanged.as_ref()) {
            headers.insert(AUTHORIZATION, hidden("token", &["Bearer ", token.expose().trim()])?);
        } else if let Some((user, password)) = &self.user {
            let pair = Zeroizing::new([user, ":", password.expose()].concat());
            let encoded = Zeroizing::new(BASE64_STANDARD.encode(&*pair));
            headers.insert(AUTHORIZATION, hidden("password", &["Basic ", &encoded])?);
        }
        if let Some(passphrase) = &self.passphrase {
            headers.insert("chancery-passphrase", hidden("passphrase", &[passphrase.expose()])?);
        }
        if let Some(code) = &request.code {
            headers.insert("chancery-code", hidden("code", &[code.expose().trim()])?);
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
