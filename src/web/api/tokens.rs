//! Signing tokens, with which a script signs with one key and needs no passphrase: making, listing
//! and revoking them.

use axum::http::StatusCode;
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{
    Routes,
    caller::Api,
    extract::{Json, Paging, Path, Query},
};
use crate::protocol::{
    Id, KeyName, Label, Page, Passphrase, Result, Time,
    ops::{
        signing::SignOperation,
        tokens::{CreateToken, GetToken, ListTokens, NewToken, RevokeToken, Token},
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_key_tokens, create_token))
        .routes(routes!(list_tokens))
        .routes(routes!(get_token, revoke_token))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct WantedToken {
    name: Label,
    /// The caller's own.
    passphrase: Option<Passphrase>,
    /// All of them, unless given.
    #[serde(default, deserialize_with = "crate::protocol::typed::list::optional_array")]
    operations: Option<Vec<SignOperation>>,
    /// In a year, unless given.
    expires: Option<Time>,
}

/// Make a token
#[utoipa::path(post, path = "/api/v1/keys/{key}/tokens", tag = "Tokens",
    params(("key" = KeyName, Path)), request_body = WantedToken,
    responses((status = 201, description = "The token, shown this once", body = NewToken)))]
async fn create_token(
    api: Api,
    Path(key): Path<KeyName>,
    Json(WantedToken { name, passphrase, operations, expires }): Json<WantedToken>,
) -> Result<(StatusCode, Json<NewToken>)> {
    let create = CreateToken { key, name, operations, expires };
    Ok((StatusCode::CREATED, Json(api.with_passphrase(passphrase).call(create).await?)))
}

/// List a key's tokens
#[utoipa::path(get, path = "/api/v1/keys/{key}/tokens", tag = "Tokens",
    params(("key" = KeyName, Path), Paging),
    responses((status = 200, description = "A page of tokens", body = Page<Token>)))]
async fn list_key_tokens(
    api: Api,
    Path(key): Path<KeyName>,
    Query(Paging { cursor, limit }): Query<Paging>,
) -> Result<Json<Page<Token>>> {
    api.call(ListTokens { key: Some(key), cursor, limit }).await.map(Json)
}

/// List the tokens that you may revoke
#[utoipa::path(get, path = "/api/v1/tokens", tag = "Tokens", params(ListTokens),
    responses((status = 200, description = "A page of tokens", body = Page<Token>)))]
async fn list_tokens(api: Api, Query(list): Query<ListTokens>) -> Result<Json<Page<Token>>> {
    api.call(list).await.map(Json)
}

/// Read a token's details
#[utoipa::path(get, path = "/api/v1/tokens/{id}", tag = "Tokens", params(("id" = Id, Path)),
    responses((status = 200, description = "The details", body = Token)))]
async fn get_token(api: Api, Path(id): Path<Id>) -> Result<Json<Token>> {
    api.call(GetToken { id }).await.map(Json)
}

/// Revoke a token
#[utoipa::path(delete, path = "/api/v1/tokens/{id}", tag = "Tokens", params(("id" = Id, Path)),
    responses((status = 204, description = "Revoked")))]
async fn revoke_token(api: Api, Path(id): Path<Id>) -> Result<StatusCode> {
    api.call(RevokeToken { id }).await.map(|()| StatusCode::NO_CONTENT)
}
