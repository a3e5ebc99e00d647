//! Creating the first admin. The caller has no account yet, and shows the set-up code that the
//! server printed instead.

use axum::{extract::State, http::StatusCode, response::IntoResponse};
use utoipa_axum::routes;

use super::{Routes, extract::Json};
use crate::{
    protocol::{
        Result,
        ops::{status::SetUp, users::User},
    },
    web::{App, edge},
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(set_up))
}

/// Create the first admin
///
/// `code` is the one in the set-up link that the server prints while it has no users.
#[utoipa::path(post, path = "/api/v1/setup", tag = "Public", security(()), request_body = SetUp,
    responses((status = 201, description = "The first admin", body = User)))]
async fn set_up(State(app): State<App>, Json(set_up): Json<SetUp>) -> Result<impl IntoResponse> {
    Ok((StatusCode::CREATED, Json(app.adapter.call(&edge::anonymous(), set_up).await?)))
}
