//! Personal API tokens. One stands for its user in the API, where a password alone no longer does
//! once they have a second factor.

use axum::{
    extract::{Request, State},
    http::StatusCode,
};
use utoipa_axum::routes;

use super::{
    Routes,
    caller::{Api, Presented},
    extract::{Json, Path},
    whole,
};
use crate::{
    protocol::{
        Id, Page, Result,
        ops::second_factor::{
            CreatePersonalToken, ListPersonalTokens, NewPersonalToken, PersonalToken,
            RevokePersonalToken,
        },
    },
    web::App,
};

/// A code works once, so the caller cannot be asked about before this body is read.
const TOKEN_BODY_LIMIT: u64 = 4096;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_personal_tokens, create_personal_token))
        .routes(routes!(revoke_personal_token))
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
