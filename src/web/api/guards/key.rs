//! A key's switches: frozen, unattended, and its webhook.

use axum::{extract::State, http::StatusCode};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{OwnPassphrase, Routes};
use crate::{
    protocol::{
        Code, Error, KeyName, Passphrase, Result, Secret,
        ops::{
            approvals::{DeleteWebhook, GetWebhook, NewWebhook, SetWebhook, Webhook},
            rules::{
                FreezeKey, GetKeyGuards, KeyGuards, StartUnattended, StopUnattended, UnfreezeKey,
            },
        },
    },
    web::{
        App,
        api::{
            caller::Api,
            extract::{Json, Path},
        },
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(get_key_guards))
        .routes(routes!(freeze_key, unfreeze_key))
        .routes(routes!(start_unattended, stop_unattended))
        .routes(routes!(get_webhook, set_webhook, delete_webhook))
}

/// Read what holds a key back
#[utoipa::path(get, path = "/api/v1/keys/{key}/guards", tag = "Rules",
    params(("key" = KeyName, Path)),
    responses((status = 200, description = "Its rules and switches", body = KeyGuards)))]
async fn get_key_guards(api: Api, Path(key): Path<KeyName>) -> Result<Json<KeyGuards>> {
    api.call(GetKeyGuards { key }).await.map(Json)
}

/// Freeze a key
///
/// It signs nothing from now on. A key admin or a server admin may, with no passphrase.
#[utoipa::path(put, path = "/api/v1/keys/{key}/frozen", tag = "Rules",
    params(("key" = KeyName, Path)), responses((status = 204, description = "Frozen")))]
async fn freeze_key(api: Api, Path(key): Path<KeyName>) -> Result<StatusCode> {
    api.call(FreezeKey { key }).await.map(|()| StatusCode::NO_CONTENT)
}

/// Unfreeze a key
#[utoipa::path(delete, path = "/api/v1/keys/{key}/frozen", tag = "Rules",
    params(("key" = KeyName, Path)), request_body = OwnPassphrase,
    responses((status = 204, description = "It signs again")))]
async fn unfreeze_key(
    api: Api,
    Path(key): Path<KeyName>,
    Json(OwnPassphrase { passphrase }): Json<OwnPassphrase>,
) -> Result<StatusCode> {
    api.with_passphrase(passphrase).call(UnfreezeKey { key }).await.map(|()| StatusCode::NO_CONTENT)
}

/// Make a key unattended
///
/// The vault can then open it with the master key, for workloads and client certificates.
#[utoipa::path(put, path = "/api/v1/keys/{key}/unattended", tag = "Workloads",
    params(("key" = KeyName, Path)), request_body = OwnPassphrase,
    responses((status = 204, description = "It is unattended")))]
async fn start_unattended(
    api: Api,
    Path(key): Path<KeyName>,
    Json(OwnPassphrase { passphrase }): Json<OwnPassphrase>,
) -> Result<StatusCode> {
    let api = api.with_passphrase(passphrase);
    api.call(StartUnattended { key }).await.map(|()| StatusCode::NO_CONTENT)
}

/// Stop a key being unattended
#[utoipa::path(delete, path = "/api/v1/keys/{key}/unattended", tag = "Workloads",
    params(("key" = KeyName, Path)),
    responses((status = 204, description = "The master key no longer opens it")))]
async fn stop_unattended(api: Api, Path(key): Path<KeyName>) -> Result<StatusCode> {
    api.call(StopUnattended { key }).await.map(|()| StatusCode::NO_CONTENT)
}

/// Read a key's webhook
#[utoipa::path(get, path = "/api/v1/keys/{key}/webhook", tag = "Approvals",
    params(("key" = KeyName, Path)),
    responses((status = 200, description = "Its host and latest delivery", body = Webhook)))]
async fn get_webhook(api: Api, Path(key): Path<KeyName>) -> Result<Json<Webhook>> {
    let none = || Error::new(Code::NotFound, "This key has no webhook.");
    api.call(GetWebhook { key }).await?.ok_or_else(none).map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct WantedWebhook {
    url: Secret,
    /// The caller's own.
    passphrase: Option<Passphrase>,
}

/// Set a key's webhook
///
/// Each new request for approval is announced to it.
#[utoipa::path(put, path = "/api/v1/keys/{key}/webhook", tag = "Approvals",
    params(("key" = KeyName, Path)), request_body = WantedWebhook,
    responses((status = 200, description = "Its secret, shown this once", body = NewWebhook)))]
async fn set_webhook(
    State(app): State<App>,
    api: Api,
    Path(key): Path<KeyName>,
    Json(WantedWebhook { url, passphrase }): Json<WantedWebhook>,
) -> Result<Json<NewWebhook>> {
    let set = SetWebhook { key, url, portal_url: app.settings.origin() };
    api.with_passphrase(passphrase).call(set).await.map(Json)
}

/// Remove a key's webhook
#[utoipa::path(delete, path = "/api/v1/keys/{key}/webhook", tag = "Approvals",
    params(("key" = KeyName, Path)), responses((status = 204, description = "Removed")))]
async fn delete_webhook(api: Api, Path(key): Path<KeyName>) -> Result<StatusCode> {
    api.call(DeleteWebhook { key }).await.map(|()| StatusCode::NO_CONTENT)
}
