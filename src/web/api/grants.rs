//! Grants, which let a user sign with a key: giving and revoking one, making its user a key admin,
//! and changing its passphrase.

use axum::{
    http::StatusCode,
    response::{IntoResponse, Response},
};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{
    Routes,
    caller::Api,
    extract::{Json, Paging, Path, Query},
};
use crate::protocol::{
    Error, KeyName, Page, Passphrase, Result, UserName,
    ops::grants::{
        CreateGrant, Ended, GetGrant, Grant, ListKeyGrants, ListUserGrants, ReplacePassphrase,
        RevokeGrant, SetKeyAdmin,
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_key_grants))
        .routes(routes!(get_grant, put_grant, revoke_grant))
        .routes(routes!(list_user_grants))
        .routes(routes!(change_passphrase))
}

/// List a key's users
#[utoipa::path(get, path = "/api/v1/keys/{key}/users", tag = "Grants",
    params(("key" = KeyName, Path), Paging),
    responses((status = 200, description = "A page of grants", body = Page<Grant>)))]
async fn list_key_grants(
    api: Api,
    Path(key): Path<KeyName>,
    Query(Paging { cursor, limit }): Query<Paging>,
) -> Result<Json<Page<Grant>>> {
    let cursor = cursor.map(UserName::try_from).transpose()?;
    api.call(ListKeyGrants { key, cursor, limit }).await.map(Json)
}

/// List a user's keys
#[utoipa::path(get, path = "/api/v1/users/{user}/keys", tag = "Grants",
    params(("user" = UserName, Path), Paging),
    responses((status = 200, description = "A page of grants", body = Page<Grant>)))]
async fn list_user_grants(
    api: Api,
    Path(user): Path<UserName>,
    Query(Paging { cursor, limit }): Query<Paging>,
) -> Result<Json<Page<Grant>>> {
    let cursor = cursor.map(KeyName::try_from).transpose()?;
    api.call(ListUserGrants { user, cursor, limit }).await.map(Json)
}

/// Read a grant
#[utoipa::path(get, path = "/api/v1/keys/{key}/users/{user}", tag = "Grants",
    params(("key" = KeyName, Path), ("user" = UserName, Path)),
    responses((status = 200, description = "The grant", body = Grant)))]
async fn get_grant(api: Api, Path((key, user)): Path<(KeyName, UserName)>) -> Result<Json<Grant>> {
    api.call(GetGrant { key, user }).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct PutGrant {
    /// The granter's own. A server admin who only promotes or demotes needs none.
    passphrase: Option<Passphrase>,
    /// The new user's. Leave it out to promote or demote a user who has a grant.
    new_passphrase: Option<Passphrase>,
    key_admin: Option<bool>,
}

/// Grant, promote or demote
#[utoipa::path(put, path = "/api/v1/keys/{key}/users/{user}", tag = "Grants",
    params(("key" = KeyName, Path), ("user" = UserName, Path)), request_body = PutGrant,
    responses((status = 200, description = "The grant", body = Grant)))]
async fn put_grant(
    api: Api,
    Path((key, user)): Path<(KeyName, UserName)>,
    Json(PutGrant { passphrase, new_passphrase, key_admin }): Json<PutGrant>,
) -> Result<Json<Grant>> {
    let api = api.with_passphrase(passphrase);
    let grant = match (new_passphrase, key_admin) {
        (Some(new_passphrase), key_admin) => {
            let key_admin = key_admin.unwrap_or(false);
            api.call(CreateGrant { key, user, new_passphrase, key_admin }).await
        }
        (None, Some(key_admin)) => api.call(SetKeyAdmin { key, user, key_admin }).await,
        (None, None) => {
            let message = "Give new_passphrase to grant, or key_admin to promote or demote.";
            Err(Error::invalid(message).field("new_passphrase"))
        }
    };
    grant.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Revoke {
    /// The key admin's own. A server admin needs none.
    passphrase: Option<Passphrase>,
}

/// Revoke a grant, and its tokens with it
#[utoipa::path(delete, path = "/api/v1/keys/{key}/users/{user}", tag = "Grants",
    params(("key" = KeyName, Path), ("user" = UserName, Path)), request_body = Option<Revoke>,
    responses((status = 204, description = "Revoked")))]
async fn revoke_grant(
    api: Api,
    Path((key, user)): Path<(KeyName, UserName)>,
    Json(Revoke { passphrase }): Json<Revoke>,
) -> Result<StatusCode> {
    api.with_passphrase(passphrase).call(RevokeGrant { key, user }).await?;
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewPassphrase {
    passphrase: Option<Passphrase>,
    new_passphrase: Passphrase,
}

/// Change your passphrase for a key
///
/// If somebody else chose the old one, the tokens, workloads and invites made under it end.
#[utoipa::path(put, path = "/api/v1/keys/{key}/passphrase", tag = "Grants",
    params(("key" = KeyName, Path)), request_body = NewPassphrase,
    responses((status = 204, description = "Changed"),
        (status = 200, description = "Changed, and these have ended", body = Ended)))]
async fn change_passphrase(
    api: Api,
    Path(key): Path<KeyName>,
    Json(NewPassphrase { passphrase, new_passphrase }): Json<NewPassphrase>,
) -> Result<Response> {
    let api = api.with_passphrase(passphrase);
    let ended = api.call(ReplacePassphrase { key, new_passphrase }).await?;
    Ok(match ended.listed().is_empty() {
        true => StatusCode::NO_CONTENT.into_response(),
        false => Json(ended).into_response(),
    })
}
