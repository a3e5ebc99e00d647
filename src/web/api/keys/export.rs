//! Exporting a private key. The vault encrypts it with a passphrase that the key admin chooses, so
//! it is never here in the clear.

use axum::{http::header, response::IntoResponse};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    protocol::{KeyName, Passphrase, Result, ops::keys::ExportKey},
    web::api::{
        Routes,
        caller::Api,
        extract::{Json, Path},
    },
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(export_key))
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
