//! Routes that need no sign-in.

use axum::{
    extract::State,
    http::{StatusCode, header},
    response::IntoResponse,
    routing::get,
};
use serde_json::Value;
use utoipa::OpenApi;
use utoipa_axum::routes;

use super::{
    Routes,
    extract::{Json, Path},
};
use crate::{
    protocol::{
        Code, Error, KeyName, Result,
        ops::{
            keys::GetPublicKey,
            status::{SetUp, Status},
            users::User,
        },
    },
    web::{App, edge, watch},
};

#[derive(OpenApi)]
#[openapi(paths(get_public_key))]
struct PublicKeyRoute;

pub fn routes() -> Routes {
    // The router cannot match a suffix, so this one route is declared and routed apart.
    Routes::with_openapi(PublicKeyRoute::openapi())
        .route("/keys/{name}", get(get_public_key))
        .routes(routes!(set_up))
        .routes(routes!(healthz))
        .routes(routes!(readyz))
        .routes(routes!(openapi))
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

/// Create the first admin
///
/// `code` is the one in the set-up link that the server prints while it has no users.
#[utoipa::path(post, path = "/api/v1/setup", tag = "Public", security(()), request_body = SetUp,
    responses((status = 201, description = "The first admin", body = User)))]
async fn set_up(State(app): State<App>, Json(set_up): Json<SetUp>) -> Result<impl IntoResponse> {
    Ok((StatusCode::CREATED, Json(app.adapter.call(&edge::anonymous(), set_up).await?)))
}

/// Check that the process runs
#[utoipa::path(get, path = "/healthz", tag = "Public", security(()),
    responses((status = 200, description = "It does", body = String)))]
async fn healthz() -> &'static str {
    "ok\n"
}

/// Check that the vault and its database can serve
#[utoipa::path(get, path = "/readyz", tag = "Public", security(()),
    responses((status = 200, description = "They can", body = Status)))]
async fn readyz(State(app): State<App>) -> Result<Json<Status>> {
    let status = watch::readiness(&app).await;
    status.map(Json).map_err(|error| Error::unavailable(error.message))
}

/// Download this document
#[utoipa::path(get, path = "/openapi.json", tag = "Public", security(()),
    responses((status = 200, description = "OpenAPI 3.1", body = Object)))]
async fn openapi() -> Json<&'static Value> {
    Json(super::document())
}
