//! Downloading a public key. It needs no sign-in, so that `rpm --import` and a dnf repository's
//! `gpgkey` can point at it.

use axum::{
    extract::State,
    http::{HeaderMap, header},
    response::IntoResponse,
    routing::get,
};
use serde::Deserialize;
use utoipa::{IntoParams, OpenApi};

use crate::{
    protocol::{
        Code, Error, KeyName, Result,
        ops::keys::{GetPublicKey, GetPublishedKeys},
    },
    web::{
        App,
        api::{
            Routes,
            extract::{Path, Query},
        },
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

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Wanted {
    /// Leave out the key's successors.
    #[serde(default)]
    alone: bool,
}

/// Download a public key
///
/// Once the key has been rotated, its successors follow it.
#[utoipa::path(get, path = "/keys/{name}.asc", tag = "Public", security(()),
    params(("name" = KeyName, Path), Wanted),
    responses((status = 200, description = "The armored key", body = String,
        content_type = "application/pgp-keys")))]
async fn get_public_key(
    State(app): State<App>,
    Path(file): Path<String>,
    Query(Wanted { alone }): Query<Wanted>,
    headers: HeaderMap,
) -> Result<impl IntoResponse> {
    let key = file.strip_suffix(".asc").and_then(|name| name.parse::<KeyName>().ok());
    let key =
        key.ok_or_else(|| Error::new(Code::NotFound, "A public key is at /keys/NAME.asc."))?;
    // The client of 0.1 takes exactly one key, and cannot ask for that.
    let agent = headers.get(header::USER_AGENT);
    let alone = alone || agent.is_some_and(|it| it.as_bytes().starts_with(b"chancery/0.1."));
    let (caller, one) = (edge::anonymous(), GetPublicKey { key: key.clone() });
    let armored = match alone {
        true => app.adapter.call(&caller, one).await,
        false => match app.adapter.call(&caller, GetPublishedKeys { key }).await {
            // A vault that has yet to be upgraded.
            Err(error) if error.code == Code::Unsupported => app.adapter.call(&caller, one).await,
            published => published,
        },
    };
    Ok(([(header::CONTENT_TYPE, "application/pgp-keys"), (header::VARY, "User-Agent")], armored?))
}
