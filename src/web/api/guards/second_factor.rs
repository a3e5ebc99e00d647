//! Second factors, and personal API tokens.

use axum::{
    extract::{Request, State},
    http::StatusCode,
};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Routes, whole};
use crate::{
    protocol::{
        Id, Page, Result, UserName,
        ops::second_factor::{
            BeginSecondFactor, ConfirmSecondFactor, CreatePersonalToken, GetSecondFactor,
            ListPersonalTokens, NewPersonalToken, NewSeed, PersonalToken, RecoveryCodes,
            RemoveSecondFactor, RequireSecondFactor, ResetSecondFactor, RevokePersonalToken,
            SecondFactor,
        },
    },
    web::{
        App,
        api::{
            caller::{Api, Presented},
            extract::{Json, Path},
        },
    },
};

/// A code works once, so the caller cannot be asked about before this body is read.
const TOKEN_BODY_LIMIT: u64 = 4096;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(get_own, begin, remove))
        .routes(routes!(confirm))
        .routes(routes!(get_users, require_of_user, reset))
        .routes(routes!(require_of_everyone))
        .routes(routes!(list_personal_tokens, create_personal_token))
        .routes(routes!(revoke_personal_token))
}

/// Read whether you have a second factor
#[utoipa::path(get, path = "/api/v1/account/second-factor", tag = "Second factor",
    operation_id = "get_own_second_factor",
    responses((status = 200, description = "Its state", body = SecondFactor)))]
async fn get_own(api: Api) -> Result<Json<SecondFactor>> {
    api.call(GetSecondFactor { user: None }).await.map(Json)
}

/// Begin to set up your second factor
#[utoipa::path(post, path = "/api/v1/account/second-factor", tag = "Second factor",
    operation_id = "begin_second_factor", request_body = BeginSecondFactor,
    responses((status = 200, description = "The seed, shown this once", body = NewSeed)))]
async fn begin(api: Api, Json(begin): Json<BeginSecondFactor>) -> Result<Json<NewSeed>> {
    api.call(begin).await.map(Json)
}

/// Confirm your second factor
///
/// From then on, your password alone opens nothing.
#[utoipa::path(post, path = "/api/v1/account/second-factor/confirm", tag = "Second factor",
    operation_id = "confirm_second_factor", request_body = ConfirmSecondFactor,
    responses((status = 200, description = "Shown this once", body = RecoveryCodes)))]
async fn confirm(api: Api, Json(it): Json<ConfirmSecondFactor>) -> Result<Json<RecoveryCodes>> {
    api.call(it).await.map(Json)
}

/// Turn your second factor off
#[utoipa::path(delete, path = "/api/v1/account/second-factor", tag = "Second factor",
    operation_id = "remove_second_factor", request_body = RemoveSecondFactor,
    responses((status = 204, description = "It is off")))]
async fn remove(api: Api, Json(remove): Json<RemoveSecondFactor>) -> Result<StatusCode> {
    api.call(remove).await.map(|()| StatusCode::NO_CONTENT)
}

/// Read whether a user has a second factor
#[utoipa::path(get, path = "/api/v1/users/{user}/second-factor", tag = "Second factor",
    operation_id = "get_second_factor", params(("user" = UserName, Path)),
    responses((status = 200, description = "Its state", body = SecondFactor)))]
async fn get_users(api: Api, Path(user): Path<UserName>) -> Result<Json<SecondFactor>> {
    api.call(GetSecondFactor { user: Some(user) }).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Demand {
    required: bool,
}

/// Require a second factor of a user
#[utoipa::path(put, path = "/api/v1/users/{user}/second-factor", tag = "Second factor",
    operation_id = "require_second_factor", params(("user" = UserName, Path)),
    request_body = Demand, responses((status = 204, description = "Set")))]
async fn require_of_user(
    api: Api,
    Path(user): Path<UserName>,
    Json(Demand { required }): Json<Demand>,
) -> Result<StatusCode> {
    let require = RequireSecondFactor { user: Some(user), required };
    api.call(require).await.map(|()| StatusCode::NO_CONTENT)
}

/// Require a second factor of everyone
#[utoipa::path(put, path = "/api/v1/second-factor", tag = "Second factor",
    operation_id = "require_second_factor_of_everyone", request_body = Demand,
    responses((status = 204, description = "Set")))]
async fn require_of_everyone(
    api: Api,
    Json(Demand { required }): Json<Demand>,
) -> Result<StatusCode> {
    api.call(RequireSecondFactor { user: None, required }).await.map(|()| StatusCode::NO_CONTENT)
}

/// Reset another user's second factor
///
/// Their sessions and personal API tokens end.
#[utoipa::path(delete, path = "/api/v1/users/{user}/second-factor", tag = "Second factor",
    operation_id = "reset_second_factor", params(("user" = UserName, Path)),
    responses((status = 204, description = "They have none now")))]
async fn reset(api: Api, Path(user): Path<UserName>) -> Result<StatusCode> {
    api.call(ResetSecondFactor { user }).await.map(|()| StatusCode::NO_CONTENT)
}

/// Make a personal API token
///
/// This is the one route that takes a password with a code.
#[utoipa::path(post, path = "/api/v1/account/tokens", tag = "Second factor",
    params(("Chancery-Code" = Option<String>, Header, nullable = false,
        description = "A current code or a recovery code, if you have a second factor")),
    request_body = CreatePersonalToken,
    responses((status = 201, description = "The token, shown this once", body = NewPersonalToken)))]
async fn create_personal_token(
    State(app): State<App>,
    Presented(mut caller): Presented,
    request: Request,
) -> Result<(StatusCode, Json<NewPersonalToken>)> {
    let code = request.headers().get("chancery-code").and_then(|code| code.to_str().ok());
    caller.code = code.map(Into::into);
    let Json::<CreatePersonalToken>(create) = Json::read(&app, request, TOKEN_BODY_LIMIT).await?;
    Ok((StatusCode::CREATED, Json(app.adapter.call(&caller, create).await?)))
}

/// List your personal API tokens
#[utoipa::path(get, path = "/api/v1/account/tokens", tag = "Second factor",
    responses((status = 200, description = "All of them", body = Page<PersonalToken>)))]
async fn list_personal_tokens(api: Api) -> Result<Json<Page<PersonalToken>>> {
    api.call(ListPersonalTokens {}).await.map(whole).map(Json)
}

/// Revoke a personal API token
#[utoipa::path(delete, path = "/api/v1/account/tokens/{id}", tag = "Second factor",
    params(("id" = Id, Path)), responses((status = 204, description = "Revoked")))]
async fn revoke_personal_token(api: Api, Path(id): Path<Id>) -> Result<StatusCode> {
    api.call(RevokePersonalToken { id }).await.map(|()| StatusCode::NO_CONTENT)
}
