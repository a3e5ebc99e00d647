//! The caller's own account: who they are, and their password. What an admin does to other people's
//! accounts is in `users`.

use axum::http::StatusCode;
use utoipa_axum::routes;

use super::{Routes, caller::Api, extract::Json};
use crate::protocol::{
    Result,
    ops::users::{Account, Authenticate, ChangePassword},
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(get_account)).routes(routes!(change_password))
}

/// Learn who you are
#[utoipa::path(get, path = "/api/v1/account", tag = "Account",
    responses((status = 200, description = "The caller", body = Account)))]
async fn get_account(api: Api) -> Result<Json<Account>> {
    api.call(Authenticate {}).await.map(Json)
}

/// Change your password
#[utoipa::path(put, path = "/api/v1/account/password", tag = "Account",
    request_body = ChangePassword,
    responses((status = 204, description = "Changed")))]
async fn change_password(api: Api, Json(change): Json<ChangePassword>) -> Result<StatusCode> {
    api.call(change).await.map(|()| StatusCode::NO_CONTENT)
}
