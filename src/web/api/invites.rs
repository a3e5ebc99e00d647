//! Invites, which are one-time links with which a user chooses their own password, or their own
//! passphrase for a key.

use axum::{extract::State, http::StatusCode};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{
    Routes,
    caller::Api,
    extract::{Json, Path, Query},
};
use crate::{
    protocol::{
        Id, KeyName, Page, Passphrase, Result, UserName,
        ops::{
            grants::Grant,
            invites::{
                AcceptGrantInvite, AcceptUserInvite, CreateGrantInvite, CreateUserInvite, Invite,
                ListInvites, NewInvite, RevokeInvite,
            },
            users::User,
        },
    },
    web::{App, edge},
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_invites))
        .routes(routes!(create_user_invite))
        .routes(routes!(create_grant_invite))
        .routes(routes!(accept_user_invite))
        .routes(routes!(accept_grant_invite))
        .routes(routes!(revoke_invite))
}

#[derive(Serialize, ToSchema)]
pub(super) struct InviteLink {
    /// The portal's page that takes the code. It holds the code, so it is as secret.
    url: String,
    #[serde(flatten)]
    invite: NewInvite,
}

impl InviteLink {
    pub fn new(app: &App, invite: NewInvite) -> Self {
        Self { url: app.settings.origin() + &invite.path(), invite }
    }
}

fn link(app: &App, invite: NewInvite) -> (StatusCode, Json<InviteLink>) {
    (StatusCode::CREATED, Json(InviteLink::new(app, invite)))
}

/// List open invites
#[utoipa::path(get, path = "/api/v1/invites", tag = "Invites", params(ListInvites),
    responses((status = 200, description = "A page of invites", body = Page<Invite>)))]
async fn list_invites(api: Api, Query(list): Query<ListInvites>) -> Result<Json<Page<Invite>>> {
    api.call(list).await.map(Json)
}

/// Invite a user to set their password
///
/// The link works once, for a day, and replaces any earlier one.
#[utoipa::path(post, path = "/api/v1/users/{user}/invites", tag = "Invites",
    params(("user" = UserName, Path)),
    responses((status = 201, description = "The invite and its link", body = InviteLink)))]
async fn create_user_invite(
    State(app): State<App>,
    api: Api,
    Path(user): Path<UserName>,
) -> Result<(StatusCode, Json<InviteLink>)> {
    Ok(link(&app, api.call(CreateUserInvite { user }).await?))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct InviteToKey {
    user: UserName,
    /// The inviter's own.
    passphrase: Option<Passphrase>,
    #[serde(default)]
    key_admin: bool,
}

/// Invite a user to a key
///
/// They choose their own passphrase. The link works once, for a day, and for that user only.
#[utoipa::path(post, path = "/api/v1/keys/{key}/invites", tag = "Invites",
    params(("key" = KeyName, Path)), request_body = InviteToKey,
    responses((status = 201, description = "The invite and its link", body = InviteLink)))]
async fn create_grant_invite(
    State(app): State<App>,
    api: Api,
    Path(key): Path<KeyName>,
    Json(InviteToKey { user, passphrase, key_admin }): Json<InviteToKey>,
) -> Result<(StatusCode, Json<InviteLink>)> {
    let api = api.with_passphrase(passphrase);
    Ok(link(&app, api.call(CreateGrantInvite { key, user, key_admin }).await?))
}

/// Set your password with an invite
#[utoipa::path(post, path = "/api/v1/invites/password", tag = "Invites", security(()),
    request_body = AcceptUserInvite,
    responses((status = 200, description = "The user", body = User)))]
async fn accept_user_invite(
    State(app): State<App>,
    Json(accept): Json<AcceptUserInvite>,
) -> Result<Json<User>> {
    app.adapter.call(&edge::anonymous(), accept).await.map(Json)
}

/// Accept an invite to a key
///
/// For the successor of a key that requires approval, also send your passphrase for the old key, in
/// `Chancery-Passphrase`.
#[utoipa::path(post, path = "/api/v1/invites/grant", tag = "Invites",
    request_body = AcceptGrantInvite,
    responses((status = 200, description = "Your new grant", body = Grant)))]
async fn accept_grant_invite(
    api: Api,
    Json(accept): Json<AcceptGrantInvite>,
) -> Result<Json<Grant>> {
    api.call(accept).await.map(Json)
}

/// Withdraw or decline an invite
#[utoipa::path(delete, path = "/api/v1/invites/{id}", tag = "Invites", params(("id" = Id, Path)),
    responses((status = 204, description = "Its link no longer works")))]
async fn revoke_invite(api: Api, Path(id): Path<Id>) -> Result<StatusCode> {
    api.call(RevokeInvite { id }).await?;
    Ok(StatusCode::NO_CONTENT)
}
