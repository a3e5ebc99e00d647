//! Exporting a key, and undeleting one.

use axum::{http::header, response::IntoResponse};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{
    Routes,
    caller::Api,
    extract::{Json, Path, Query},
};
use crate::protocol::{
    Id, KeyName, Page, Passphrase, Result,
    ops::{
        custody::{DeletedKey, ExportKey, ListDeletedKeys, UndeleteKey},
        keys::Key,
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(export_key))
        .routes(routes!(list_deleted_keys))
        .routes(routes!(undelete_key))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct KeyExport {
    /// The key admin's own.
    passphrase: Option<Passphrase>,
    /// What protects the exported key.
    export_passphrase: Passphrase,
}

/// Export a private key
///
/// Only a key that was created as `exportable`, and only by one of its key admins.
#[utoipa::path(post, path = "/api/v1/keys/{key}/export", tag = "Keys",
    params(("key" = KeyName, Path)), request_body = KeyExport,
    responses((status = 200, description = "The armored secret key", body = String,
        content_type = "application/pgp-keys")))]
async fn export_key(
    api: Api,
    Path(key): Path<KeyName>,
    Json(KeyExport { passphrase, export_passphrase }): Json<KeyExport>,
) -> Result<impl IntoResponse> {
    let armored =
        api.with_passphrase(passphrase).call(ExportKey { key, export_passphrase }).await?;
    Ok(([(header::CONTENT_TYPE, "application/pgp-keys")], armored.expose().to_owned()))
}

/// List the keys that can be undeleted
#[utoipa::path(get, path = "/api/v1/deleted-keys", tag = "Keys", params(ListDeletedKeys),
    responses((status = 200, description = "A page of deleted keys", body = Page<DeletedKey>)))]
async fn list_deleted_keys(
    api: Api,
    Query(list): Query<ListDeletedKeys>,
) -> Result<Json<Page<DeletedKey>>> {
    api.call(list).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Undeletion {
    /// Its old name, unless given.
    name: Option<KeyName>,
}

/// Undelete a key
///
/// Its grants and tokens work again.
#[utoipa::path(post, path = "/api/v1/deleted-keys/{id}/undelete", tag = "Keys",
    params(("id" = Id, Path)), request_body = Undeletion,
    responses((status = 200, description = "The key", body = Key)))]
async fn undelete_key(
    api: Api,
    Path(id): Path<Id>,
    Json(Undeletion { name }): Json<Undeletion>,
) -> Result<Json<Key>> {
    api.call(UndeleteKey { id, name }).await.map(Json)
}
