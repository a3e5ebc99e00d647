//! Downloading a public key. It needs no sign-in, so that `rpm --import` and a dnf repository's
//! `gpgkey` can point at it.

use axum::{
    extract::{FromRequestParts, Request, State},
    http::{HeaderMap, header},
    response::{IntoResponse, Response},
    routing::get,
};
use serde::Deserialize;
use utoipa::{IntoParams, OpenApi};

use crate::{
    formats::x509::Chain,
    protocol::{
        Code, Error, KeyName, Result,
        ops::{
            key_certificates::GetKeyCertificates,
            keys::{GetPublicKey, GetPublishedKeys},
        },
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
#[openapi(paths(get_public_key, get_certificates, get_bare_key))]
struct PublicKeyRoute;

pub fn routes() -> Routes {
    // The router cannot match a suffix, so these routes are declared and routed apart.
    Routes::with_openapi(PublicKeyRoute::openapi()).route("/keys/{name}", get(by_ending))
}

async fn by_ending(
    State(app): State<App>,
    Path(file): Path<String>,
    request: Request,
) -> Result<Response> {
    let missing = || {
        Error::new(
            Code::NotFound,
            "A public key is at /keys/NAME.asc, or for an X.509 key at .crt and .pub.",
        )
    };
    let (name, ending) = file.rsplit_once('.').ok_or_else(missing)?;
    let (key, (mut parts, _)) = (name.parse().map_err(|_| missing())?, request.into_parts());
    match ending {
        "asc" => {
            get_public_key(
                &app,
                key,
                Query::from_request_parts(&mut parts, &app).await?,
                &parts.headers,
            )
            .await
        }
        "crt" => {
            get_certificates(&app, key, Query::from_request_parts(&mut parts, &app).await?).await
        }
        "pub" => get_bare_key(&app, key, Query::from_request_parts(&mut parts, &app).await?).await,
        _ => Err(missing()),
    }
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
    app: &App,
    key: KeyName,
    Query(Wanted { alone }): Query<Wanted>,
    headers: &HeaderMap,
) -> Result<Response> {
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
    let headers = [(header::CONTENT_TYPE, "application/pgp-keys"), (header::VARY, "User-Agent")];
    Ok((headers, armored?).into_response())
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct EvenIf {
    /// Give it even if the key is revoked, such as for a blocklist.
    #[serde(default)]
    revoked: bool,
}

/// Download an X.509 key's certificates
#[utoipa::path(get, path = "/keys/{name}.crt", tag = "Public", security(()),
    params(("name" = KeyName, Path), EvenIf),
    responses((status = 200, description = "The chain in PEM, leaf first", body = String,
        content_type = "application/x-pem-file")))]
async fn get_certificates(
    app: &App,
    key: KeyName,
    Query(EvenIf { revoked }): Query<EvenIf>,
) -> Result<Response> {
    Ok(pem(app.adapter.call(&edge::anonymous(), GetKeyCertificates { key, revoked }).await?.into()))
}

/// Download an X.509 key's public key
///
/// This is the form that cosign and podman take.
#[utoipa::path(get, path = "/keys/{name}.pub", tag = "Public", security(()),
    params(("name" = KeyName, Path), EvenIf),
    responses((status = 200, description = "The public key in PEM", body = String,
        content_type = "application/x-pem-file")))]
async fn get_bare_key(
    app: &App,
    key: KeyName,
    Query(EvenIf { revoked }): Query<EvenIf>,
) -> Result<Response> {
    let chain = app.adapter.call(&edge::anonymous(), GetKeyCertificates { key, revoked }).await?;
    Ok(pem(Chain::from_pem(chain.as_bytes())?.public_key().public_key_to_pem()?))
}

fn pem(text: Vec<u8>) -> Response {
    ([(header::CONTENT_TYPE, "application/x-pem-file")], text).into_response()
}
