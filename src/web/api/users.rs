//! Users, as an admin manages them: listing, creating, changing and deleting. The caller's own
//! account is in `account`.

use axum::http::StatusCode;
use utoipa_axum::routes;

use super::{
    Routes,
    caller::Api,
    extract::{Json, Path, Query},
};
use crate::protocol::{
    Page, Result, UserName,
    ops::users::{CreateUser, DeleteUser, GetUser, ListUsers, UpdateUser, User, UserChanges},
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_users, create_user)).routes(routes!(
        get_user,
        update_user,
        delete_user
    ))
}

/// List users
#[utoipa::path(get, path = "/api/v1/users", tag = "Users", params(ListUsers),
    responses((status = 200, description = "A page of users", body = Page<User>)))]
async fn list_users(api: Api, Query(list): Query<ListUsers>) -> Result<Json<Page<User>>> {
    api.call(list).await.map(Json)
}

/// Create a user
#[utoipa::path(post, path = "/api/v1/users", tag = "Users", request_body = CreateUser,
    responses((status = 201, description = "The new user", body = User)))]
async fn create_user(api: Api, Json(create): Json<CreateUser>) -> Result<(StatusCode, Json<User>)> {
    Ok((StatusCode::CREATED, Json(api.call(create).await?)))
}

/// Read a user
#[utoipa::path(get, path = "/api/v1/users/{user}", tag = "Users",
    params(("user" = UserName, Path)),
    responses((status = 200, description = "The user", body = User)))]
async fn get_user(api: Api, Path(user): Path<UserName>) -> Result<Json<User>> {
    api.call(GetUser { user }).await.map(Json)
}

/// Rename, disable, make admin, or set the password
#[utoipa::path(patch, path = "/api/v1/users/{user}", tag = "Users",
    params(("user" = UserName, Path)), request_body = UserChanges,
    responses((status = 200, description = "The changed user", body = User)))]
async fn update_user(
    api: Api,
    Path(user): Path<UserName>,
    Json(changes): Json<UserChanges>,
) -> Result<Json<User>> {
    api.call(UpdateUser { user, changes }).await.map(Json)
}

/// Delete a user who has no grants
#[utoipa::path(delete, path = "/api/v1/users/{user}", tag = "Users",
    params(("user" = UserName, Path)),
    responses((status = 204, description = "Deleted")))]
async fn delete_user(api: Api, Path(user): Path<UserName>) -> Result<StatusCode> {
    api.call(DeleteUser { user }).await.map(|()| StatusCode::NO_CONTENT)
}
