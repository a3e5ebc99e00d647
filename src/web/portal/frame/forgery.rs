//! Two checks that a form was sent from one of our own pages: what the browser says of its origin,
//! and a token that only a page served to this browser holds. Neither needs stored state.

use axum::http::{HeaderMap, header};
use subtle::ConstantTimeEq;

use crate::{
    protocol::{Error, Result, Secret},
    web::App,
};

pub fn check_origin(app: &App, headers: &HeaderMap) -> Result<()> {
    let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    let ours = match (text("sec-fetch-site"), text(header::ORIGIN.as_str())) {
        (Some(site), _) => site == "same-origin" || site == "none",
        (None, Some(origin)) => {
            let host = origin.split_once("://").map(|(_, host)| host);
            origin == app.settings.origin()
                || host.is_some_and(|host| Some(host) == text(header::HOST.as_str()))
        }
        (None, None) => true,
    };
    if ours {
        return Ok(());
    }
    Err(Error::forbidden(
        "This form was sent from another site, so nothing was done. If you came through a \
         reverse proxy, the server needs its address in --public-url.",
    ))
}

/// The token for the browser that holds this cookie. It does not give the cookie away.
pub fn token(cookie: Option<&Secret>) -> String {
    let mut sha = openssl::sha::Sha256::new();
    sha.update(b"chancery form token\0");
    cookie.map_or_else(String::new, |cookie| {
        sha.update(cookie.expose().as_bytes());
        hex::encode(sha.finish())
    })
}

pub fn check_token(expected: &str, sent: &str) -> Result<()> {
    if !sent.is_empty() && bool::from(expected.as_bytes().ct_eq(sent.as_bytes())) {
        return Ok(());
    }
    Err(Error::forbidden(
        "This form is out of date, or your browser keeps no cookie for this address, so nothing \
         was done. Load the page again and repeat the step.",
    ))
}
