//! Reads who is calling from a request's headers. Whether it is true is for the vault to say.

use axum::{
    extract::FromRequestParts,
    http::{HeaderMap, Method, header, request::Parts},
};
use base64::{Engine, prelude::BASE64_STANDARD};
use zeroize::Zeroizing;

use crate::{
    protocol::{
        Caller, Code, Credential, Error, Label, Operation, Passphrase, Result, budget::Holder,
        ops::users::Authenticate,
    },
    web::{App, certificate, edge},
};

/// What a signing request presented. The signing path asks the vault before it reads the body.
pub struct Presented(pub Caller);

/// A user calling the administration API.
pub struct Api {
    app: App,
    caller: Caller,
}

impl Api {
    pub async fn call<O: Operation>(&self, operation: O) -> Result<O::Reply> {
        self.app.adapter.call(&self.caller, operation).await
    }

    /// Takes the passphrase from the body; without one there, the header's stands.
    #[must_use]
    pub fn with_passphrase(self, passphrase: impl Into<Option<Passphrase>>) -> Self {
        Self { caller: self.caller.with_passphrase(passphrase), ..self }
    }
}

impl FromRequestParts<App> for Api {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self> {
        let Presented(caller) = Presented::from_request_parts(parts, app).await?;
        let api = Self { app: app.clone(), caller };
        // A stranger's body is never read.
        if parts.method != Method::GET {
            Holder::identify(api.call(Authenticate {}).await?.name.as_str());
        }
        Ok(api)
    }
}

impl FromRequestParts<App> for Presented {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self> {
        // A browser adds remembered Basic credentials and certificates to any site's request.
        let site = parts.headers.get("sec-fetch-site");
        if site.is_some_and(|site| site == "cross-site" || site == "same-site") {
            return Err(Error::forbidden("Another site's page may not call this API."));
        }
        // A browser shows its certificate unasked, so the header, which is a choice, comes first.
        let certificate = match parts.headers.contains_key(header::AUTHORIZATION) {
            true => None,
            false => certificate::presented(parts, &app.settings)?,
        };
        let credential = certificate.map_or_else(|| credential(&parts.headers), Ok)?;
        let passphrase = passphrase(&parts.headers)?;
        let batch = batch(&parts.headers)?;
        Ok(Self(Caller { credential, passphrase, batch, ..edge::anonymous() }))
    }
}

fn credential(headers: &HeaderMap) -> Result<Credential> {
    let malformed = |how: &str| Error::new(Code::Unauthenticated, how);
    let missing = "Send `Authorization: Bearer TOKEN`, Basic credentials or a certificate.";
    let value = headers.get(header::AUTHORIZATION).ok_or_else(|| malformed(missing))?;
    let value = str::from_utf8(value.as_bytes()).map_err(|_| malformed(missing))?;
    let (scheme, value) = value.split_once(' ').ok_or_else(|| malformed(missing))?;
    if scheme.eq_ignore_ascii_case("bearer") {
        return Ok(Credential::Token(value.into()));
    }
    if !scheme.eq_ignore_ascii_case("basic") {
        return Err(malformed(missing));
    }
    let pair = Zeroizing::new(BASE64_STANDARD.decode(value.trim()).unwrap_or_default());
    let (user, password) = str::from_utf8(&pair)
        .ok()
        .and_then(|pair| pair.split_once(':'))
        .ok_or_else(|| malformed("Basic credentials are USER:PASSWORD in UTF-8, in base64."))?;
    Ok(Credential::Password { user: user.to_owned(), password: password.into() })
}

fn passphrase(headers: &HeaderMap) -> Result<Option<Passphrase>> {
    let Some(value) = headers.get("chancery-passphrase") else { return Ok(None) };
    match str::from_utf8(value.as_bytes()) {
        Ok(text) => Ok(Some(text.into())),
        Err(_) => Err(Error::new(Code::BadRequest, "Send Chancery-Passphrase in UTF-8.")),
    }
}

fn batch(headers: &HeaderMap) -> Result<Option<Label>> {
    let Some(value) = headers.get("chancery-batch") else { return Ok(None) };
    let name = str::from_utf8(value.as_bytes()).ok().and_then(|name| name.parse().ok());
    let malformed = "Chancery-Batch is a name of 1 to 100 characters.";
    name.map(Some).ok_or_else(|| Error::new(Code::BadRequest, malformed))
}
