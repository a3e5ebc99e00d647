//! The rules on keys, tokens and workloads: reading them, replacing them, and trying them on recent
//! requests. Freezing a key is here too.

use axum::http::StatusCode;
use serde_json::{Map, Value};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{
    Routes,
    caller::Api,
    extract::{Json, OwnPassphrase, Path, WithPassphrase, from_fields},
    whole,
};
use crate::{
    protocol::{
        Id, KeyName, Page, Result,
        ops::rules::{
            FreezeKey, GetKeyGuards, GetRules, KeyGuards, ReplaceRules, Ruled, Rules, SetRules,
            Trial, TryRules, UnfreezeKey,
        },
    },
    web::problem::Problem,
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(get_key_rules, set_key_rules))
        .routes(routes!(get_token_rules, set_token_rules))
        .routes(routes!(get_workload_rules, set_workload_rules))
        .routes(routes!(try_key_rules))
        .routes(routes!(try_token_rules))
        .routes(routes!(try_workload_rules))
        .routes(routes!(get_key_guards))
        .routes(routes!(freeze_key, unfreeze_key))
}

/// Only describes the body in the OpenAPI document.
#[derive(serde::Deserialize, ToSchema)]
#[expect(dead_code)]
struct WantedRules {
    #[serde(flatten)]
    passphrase: OwnPassphrase,
    #[serde(flatten)]
    rules: Rules,
    /// The rules as you read them. If they have changed since, the answer is 409.
    replaces: Option<Rules>,
}

type Body = WithPassphrase<Rules>;

type Fields = WithPassphrase<Map<String, Value>>;

async fn set(api: Api, on: Ruled, body: Fields) -> Result<Json<Rules>> {
    let WithPassphrase(mut fields, passphrase) = body;
    let replaces = Map::from_iter(fields.remove_entry("replaces"));
    let (Replaces { replaces }, rules) = (from_fields(replaces)?, from_fields(fields)?);
    let api = api.with_passphrase(passphrase);
    match replaces {
        Some(seen) => api.call(ReplaceRules { on, seen: seen.digest(), rules }).await.map(Json),
        None => api.call(SetRules { on, rules }).await.map(Json),
    }
}

#[derive(serde::Deserialize)]
struct Replaces {
    replaces: Option<Rules>,
}

async fn attempt(api: Api, on: Ruled, WithPassphrase(rules, _): Body) -> Result<Json<Page<Trial>>> {
    api.call(TryRules { on, rules }).await.map(whole).map(Json)
}

/// Read a key's rules
#[utoipa::path(get, path = "/api/v1/keys/{key}/rules", tag = "Rules",
    params(("key" = KeyName, Path)),
    responses((status = 200, description = "The rules", body = Rules)))]
async fn get_key_rules(api: Api, Path(key): Path<KeyName>) -> Result<Json<Rules>> {
    api.call(GetRules { on: Ruled::Key(key) }).await.map(Json)
}

/// Replace a key's rules
///
/// A rule that is left out is removed. While the key requires approval, so do looser rules.
#[utoipa::path(put, path = "/api/v1/keys/{key}/rules", tag = "Rules",
    params(("key" = KeyName, Path)), request_body = WantedRules,
    responses((status = 200, description = "The rules now in force", body = Rules),
        (status = 202, description = "They wait for approval", body = Problem,
            content_type = "application/problem+json")))]
async fn set_key_rules(api: Api, Path(key): Path<KeyName>, body: Fields) -> Result<Json<Rules>> {
    set(api, Ruled::Key(key), body).await
}

/// Try rules on a key's latest requests
#[utoipa::path(post, path = "/api/v1/keys/{key}/rules/try", tag = "Rules",
    params(("key" = KeyName, Path)), request_body = Rules,
    responses((status = 200, description = "What they would have done", body = Page<Trial>)))]
async fn try_key_rules(
    api: Api,
    Path(key): Path<KeyName>,
    body: Body,
) -> Result<Json<Page<Trial>>> {
    attempt(api, Ruled::Key(key), body).await
}

/// Read a token's rules
#[utoipa::path(get, path = "/api/v1/tokens/{id}/rules", tag = "Rules", params(("id" = Id, Path)),
    responses((status = 200, description = "The rules", body = Rules)))]
async fn get_token_rules(api: Api, Path(id): Path<Id>) -> Result<Json<Rules>> {
    api.call(GetRules { on: Ruled::Token(id) }).await.map(Json)
}

/// Replace a token's rules
#[utoipa::path(put, path = "/api/v1/tokens/{id}/rules", tag = "Rules", params(("id" = Id, Path)),
    request_body = WantedRules,
    responses((status = 200, description = "The rules now in force", body = Rules)))]
async fn set_token_rules(api: Api, Path(id): Path<Id>, body: Fields) -> Result<Json<Rules>> {
    set(api, Ruled::Token(id), body).await
}

/// Try rules on a token's latest requests
#[utoipa::path(post, path = "/api/v1/tokens/{id}/rules/try", tag = "Rules",
    params(("id" = Id, Path)), request_body = Rules,
    responses((status = 200, description = "What they would have done", body = Page<Trial>)))]
async fn try_token_rules(api: Api, Path(id): Path<Id>, body: Body) -> Result<Json<Page<Trial>>> {
    attempt(api, Ruled::Token(id), body).await
}

/// Read a workload's rules
#[utoipa::path(get, path = "/api/v1/workloads/{id}/rules", tag = "Rules", params(("id" = Id, Path)),
    responses((status = 200, description = "The rules", body = Rules)))]
async fn get_workload_rules(api: Api, Path(id): Path<Id>) -> Result<Json<Rules>> {
    api.call(GetRules { on: Ruled::Workload(id) }).await.map(Json)
}

/// Replace a workload's rules
#[utoipa::path(put, path = "/api/v1/workloads/{id}/rules", tag = "Rules", params(("id" = Id, Path)),
    request_body = WantedRules,
    responses((status = 200, description = "The rules now in force", body = Rules)))]
async fn set_workload_rules(api: Api, Path(id): Path<Id>, body: Fields) -> Result<Json<Rules>> {
    set(api, Ruled::Workload(id), body).await
}

/// Try rules on a workload's latest requests
#[utoipa::path(post, path = "/api/v1/workloads/{id}/rules/try", tag = "Rules",
    params(("id" = Id, Path)), request_body = Rules,
    responses((status = 200, description = "What they would have done", body = Page<Trial>)))]
async fn try_workload_rules(api: Api, Path(id): Path<Id>, body: Body) -> Result<Json<Page<Trial>>> {
    attempt(api, Ruled::Workload(id), body).await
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
