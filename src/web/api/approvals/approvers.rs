//! A key's approvers: who may ask for approval and give it, and the webhook that tells them of a
//! new request.

use axum::{extract::State, http::StatusCode};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    protocol::{
        Code, Error, KeyName, Page, Passphrase, Result, Secret, UserName,
        ops::approvals::{
            AdmitMember, DeleteWebhook, GetWebhook, ListMembers, Member, NewWebhook, SetWebhook,
            Webhook,
        },
    },
    web::{
        App,
        api::{
            Routes,
            caller::Api,
            extract::{Json, OwnPassphrase, Path},
            whole,
        },
        problem::Problem,
    },
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_members)).routes(routes!(admit_member)).routes(routes!(
        get_webhook,
        set_webhook,
        delete_webhook
    ))
}

/// List who may ask for approval and give it
#[utoipa::path(get, path = "/api/v1/keys/{key}/members", tag = "Approvals",
    params(("key" = KeyName, Path)),
    responses((status = 200, description = "Empty, unless the key requires approval",
        body = Page<Member>)))]
async fn list_members(api: Api, Path(key): Path<KeyName>) -> Result<Json<Page<Member>>> {
    api.call(ListMembers { key }).await.map(whole).map(Json)
}

/// Ask to admit a user
///
/// For one who got their grant, or became a key admin, after the key began to require approval.
#[utoipa::path(put, path = "/api/v1/keys/{key}/members/{user}", tag = "Approvals",
    params(("key" = KeyName, Path), ("user" = UserName, Path)), request_body = OwnPassphrase,
    responses((status = 204, description = "They are admitted"),
        (status = 202, description = "It waits for approval", body = Problem,
            content_type = "application/problem+json")))]
async fn admit_member(
    api: Api,
    Path((key, user)): Path<(KeyName, UserName)>,
    Json(OwnPassphrase { passphrase }): Json<OwnPassphrase>,
) -> Result<StatusCode> {
    let api = api.with_passphrase(passphrase);
    api.call(AdmitMember { key, user }).await.map(|()| StatusCode::NO_CONTENT)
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
