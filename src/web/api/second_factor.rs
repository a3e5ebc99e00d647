//! Second factors: setting up and removing one's own, and what an admin may require of other users
//! or reset for them.

use axum::http::StatusCode;
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{
    Routes,
    caller::Api,
    extract::{Json, Path},
};
use crate::protocol::{
    Result, UserName,
    ops::second_factor::{
        BeginSecondFactor, ConfirmSecondFactor, GetSecondFactor, NewSeed, RecoveryCodes,
        RemoveSecondFactor, RequireSecondFactor, ResetSecondFactor, SecondFactor,
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(get_own, begin, remove))
        .routes(routes!(confirm))
        .routes(routes!(get_users, require_of_user, reset))
        .routes(routes!(require_of_everyone))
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
