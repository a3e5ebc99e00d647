//! Keys: generating and importing, reading, changing and deleting them. Who may use a key is in
//! `grants`.

mod certificates;
mod client_cas;
mod export;
mod public_key;
mod rotation;
mod signing_keys;
mod undelete;

use axum::http::StatusCode;
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{
    Routes,
    caller::Api,
    extract::{Json, Path, Query},
};
use crate::{
    protocol::{
        KeyName, Page, Passphrase, Result, Time,
        ops::keys::{
            CreateKey, DeleteKey, GetKey, GetRevocationCertificate, Key, KeyChanges, ListKeys,
            SetKeyExpiry, UpdateKey,
        },
    },
    web::problem::Problem,
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_keys, create_key))
        .routes(routes!(get_key, update_key, delete_key))
        .routes(routes!(set_key_expiry))
        .routes(routes!(get_revocation_certificate))
        .merge(public_key::routes())
        .merge(certificates::routes())
        .merge(client_cas::routes())
        .merge(export::routes())
        .merge(rotation::routes())
        .merge(signing_keys::routes())
        .merge(undelete::routes())
}

/// List keys
#[utoipa::path(get, path = "/api/v1/keys", tag = "Keys", params(ListKeys),
    responses((status = 200, description = "A page of keys", body = Page<Key>)))]
async fn list_keys(api: Api, Query(list): Query<ListKeys>) -> Result<Json<Page<Key>>> {
    api.call(list).await.map(Json)
}

/// Generate or import a key
#[utoipa::path(post, path = "/api/v1/keys", tag = "Keys", request_body = CreateKey,
    responses((status = 201, description = "The new key", body = Key)))]
async fn create_key(api: Api, Json(create): Json<CreateKey>) -> Result<(StatusCode, Json<Key>)> {
    Ok((StatusCode::CREATED, Json(api.call(create).await?)))
}

/// Read a key
#[utoipa::path(get, path = "/api/v1/keys/{key}", tag = "Keys", params(("key" = KeyName, Path)),
    responses((status = 200, description = "The key", body = Key)))]
async fn get_key(api: Api, Path(key): Path<KeyName>) -> Result<Json<Key>> {
    api.call(GetKey { key }).await.map(Json)
}

/// Rename, disable or enable a key
#[utoipa::path(patch, path = "/api/v1/keys/{key}", tag = "Keys", params(("key" = KeyName, Path)),
    request_body = KeyChanges,
    responses((status = 200, description = "The changed key", body = Key),
        (status = 202, description = "It waits for approval", body = Problem,
            content_type = "application/problem+json")))]
async fn update_key(
    api: Api,
    Path(key): Path<KeyName>,
    Json(changes): Json<KeyChanges>,
) -> Result<Json<Key>> {
    api.call(UpdateKey { key, changes }).await.map(Json)
}

/// Delete a key
#[utoipa::path(delete, path = "/api/v1/keys/{key}", tag = "Keys", params(("key" = KeyName, Path)),
    responses((status = 204, description = "Deleted"),
        (status = 202, description = "It waits for approval", body = Problem,
            content_type = "application/problem+json")))]
async fn delete_key(api: Api, Path(key): Path<KeyName>) -> Result<StatusCode> {
    api.call(DeleteKey { key }).await.map(|()| StatusCode::NO_CONTENT)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Expiry {
    /// The key admin's own.
    passphrase: Option<Passphrase>,
    /// Null means never. It cannot be left out, so that nobody asks for that by accident.
    #[serde(deserialize_with = "Option::deserialize")]
    #[schema(required)]
    expires: Option<Time>,
}

/// Extend a key's expiry
///
/// Earlier signatures still verify. Verifiers need the public key again to see the new date.
#[utoipa::path(put, path = "/api/v1/keys/{key}/expiry", tag = "Keys",
    params(("key" = KeyName, Path)), request_body = Expiry,
    responses((status = 200, description = "The changed key", body = Key),
        (status = 202, description = "It waits for approval", body = Problem,
            content_type = "application/problem+json")))]
async fn set_key_expiry(
    api: Api,
    Path(key): Path<KeyName>,
    Json(Expiry { passphrase, expires }): Json<Expiry>,
) -> Result<Json<Key>> {
    api.with_passphrase(passphrase).call(SetKeyExpiry { key, expires }).await.map(Json)
}

/// Download a key's revocation certificate
#[utoipa::path(get, path = "/api/v1/keys/{key}/revocation", tag = "Keys",
    params(("key" = KeyName, Path)),
    responses((status = 200, description = "The armored certificate", body = String)))]
async fn get_revocation_certificate(api: Api, Path(key): Path<KeyName>) -> Result<String> {
    api.call(GetRevocationCertificate { key }).await
}
