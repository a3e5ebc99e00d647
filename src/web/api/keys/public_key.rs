//! Downloading a public key. It needs no sign-in, so that `rpm --import` and a dnf repository's
//! `gpgkey` can point at it.

use axum::{extract::State, http::header, response::IntoResponse, routing::get};
use utoipa::OpenApi;

use crate::{
    protocol::{Code, Error, KeyName, Result, ops::keys::GetPublicKey},
    web::{
        App,
        api::{Routes, extract::Path},
        edge,
    },
};

#[derive(OpenApi)]
#[openapi(paths(get_public_key))]
struct PublicKeyRoute;

pub fn routes() -> Routes {
    // The router cannot match a suffix, so this one route is declared and routed apart.
    Routes::with_openapi(PublicKeyRoute::openapi()).route("/keys/{name}", get(get_public_key))
}

/// Download a public key
#[utoipa::path(get, path = "/keys/{name}.asc", tag = "Public", security(()),
    params(("name" = KeyName, Path)),
    responses((status = 200, description = "The armored key", body = String,
        content_type = "application/pgp-keys")))]
async fn get_public_key(
    State(app): State<App>,
    Path(file): Path<String>,
) -> Result<impl IntoResponse> {
    let key = file.strip_suffix(".asc").and_then(|name| name.parse::<KeyName>().ok());
    let key =
        key.ok_or_else(|| Error::new(Code::NotFound, "A public key is at /keys/NAME.asc."))?;
    let armored = app.adapter.call(&edge::anonymous(), GetPublicKey { key }).await?;
    Ok(([(header::CONTENT_TYPE, "application/pgp-keys")], armored))
}
