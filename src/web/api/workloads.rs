//! Workloads, which are the CI jobs that a key trusts, and the exchange of their ID tokens. A key
//! must be unattended to have any, so that switch is here too.

use axum::{
    extract::{Request, State},
    http::StatusCode,
};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{
    Routes,
    caller::Api,
    extract::{Json, OwnPassphrase, Path, WithPassphrase},
    whole,
};
use crate::{
    protocol::{
        Id, KeyName, Page, Passphrase, Result, Secret,
        ops::{
            rules::{StartUnattended, StopUnattended},
            workloads::{
                CreateWorkload, DeleteWorkload, ExchangeIdToken, GetWorkload, ListWorkloads,
                SetWorkloadKeys, WantedWorkload, Workload, WorkloadToken,
            },
        },
    },
    web::{App, edge},
};

/// Anyone may send this body, so it is held to little more than an ID token's own limit.
const EXCHANGE_LIMIT: u64 = 32 * 1024;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(start_unattended, stop_unattended))
        .routes(routes!(list_workloads, create_workload))
        .routes(routes!(get_workload, delete_workload))
        .routes(routes!(set_workload_keys))
        .routes(routes!(exchange_id_token))
}

/// Only describes the body in the OpenAPI document.
#[derive(serde::Deserialize, ToSchema)]
#[expect(dead_code)]
struct NewWorkload {
    #[serde(flatten)]
    passphrase: OwnPassphrase,
    #[serde(flatten)]
    workload: WantedWorkload,
}

/// Add a workload
///
/// The key must be unattended.
#[utoipa::path(post, path = "/api/v1/keys/{key}/workloads", tag = "Workloads",
    params(("key" = KeyName, Path)), request_body = NewWorkload,
    responses((status = 201, description = "The workload", body = Workload)))]
async fn create_workload(
    State(app): State<App>,
    api: Api,
    Path(key): Path<KeyName>,
    WithPassphrase(mut workload, passphrase): WithPassphrase<WantedWorkload>,
) -> Result<(StatusCode, Json<Workload>)> {
    workload.audience.get_or_insert_with(|| app.settings.origin());
    let created = api.with_passphrase(passphrase).call(CreateWorkload { key, workload }).await?;
    Ok((StatusCode::CREATED, Json(created)))
}

/// List a key's workloads
#[utoipa::path(get, path = "/api/v1/keys/{key}/workloads", tag = "Workloads",
    params(("key" = KeyName, Path)),
    responses((status = 200, description = "All of them", body = Page<Workload>)))]
async fn list_workloads(api: Api, Path(key): Path<KeyName>) -> Result<Json<Page<Workload>>> {
    api.call(ListWorkloads { key }).await.map(whole).map(Json)
}

/// Read a workload
#[utoipa::path(get, path = "/api/v1/workloads/{id}", tag = "Workloads", params(("id" = Id, Path)),
    responses((status = 200, description = "The workload", body = Workload)))]
async fn get_workload(api: Api, Path(id): Path<Id>) -> Result<Json<Workload>> {
    api.call(GetWorkload { id }).await.map(Json)
}

#[derive(serde::Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct IssuerKeys {
    /// The caller's own.
    passphrase: Option<Passphrase>,
    /// A JSON Web Key Set, or its text.
    #[schema(value_type = Object)]
    jwks: serde_json::Value,
}

/// Replace the issuer's keys of a workload
///
/// Only the key admin who added it may. From then on the workload believes these keys alone.
#[utoipa::path(put, path = "/api/v1/workloads/{id}/jwks", tag = "Workloads",
    params(("id" = Id, Path)), request_body = IssuerKeys,
    responses((status = 200, description = "The workload", body = Workload)))]
async fn set_workload_keys(
    api: Api,
    Path(id): Path<Id>,
    Json(IssuerKeys { passphrase, jwks }): Json<IssuerKeys>,
) -> Result<Json<Workload>> {
    api.with_passphrase(passphrase).call(SetWorkloadKeys { id, jwks }).await.map(Json)
}

/// Remove a workload
#[utoipa::path(delete, path = "/api/v1/workloads/{id}", tag = "Workloads",
    params(("id" = Id, Path)),
    responses((status = 204, description = "Removed, and its tokens with it")))]
async fn delete_workload(api: Api, Path(id): Path<Id>) -> Result<StatusCode> {
    api.call(DeleteWorkload { id }).await.map(|()| StatusCode::NO_CONTENT)
}

#[derive(serde::Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct IdToken {
    id_token: Secret,
}

/// Exchange an ID token for a signing token
///
/// Each ID token works once.
#[utoipa::path(post, path = "/api/v1/keys/{key}/exchange", tag = "Workloads", security(()),
    params(("key" = KeyName, Path)), request_body = IdToken,
    responses((status = 200, description = "A token that lasts minutes", body = WorkloadToken)))]
async fn exchange_id_token(
    State(app): State<App>,
    Path(key): Path<KeyName>,
    request: Request,
) -> Result<Json<WorkloadToken>> {
    let Json(IdToken { id_token }) = Json::read(&app, request, EXCHANGE_LIMIT).await?;
    app.adapter.call(&edge::anonymous(), ExchangeIdToken { key, id_token }).await.map(Json)
}

/// Make a key unattended
///
/// The vault can then open it with the master key, for workloads and for the client CAs that a key
/// admin has chosen.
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
