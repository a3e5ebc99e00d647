//! Requests for approval, and who may make and decide them.

use axum::http::StatusCode;
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{OwnPassphrase, Routes, whole};
use crate::{
    protocol::{
        Error, Id, KeyName, Page, Passphrase, Result, UserName,
        ops::approvals::{
            AdmitMember, Approval, ApprovalFile, Approve, GetApproval, ListApprovalFiles,
            ListApprovals, ListMembers, Member, Reject,
        },
    },
    web::{
        api::{
            caller::Api,
            extract::{Json, Paging, Path, Query},
        },
        problem::Problem,
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_approvals))
        .routes(routes!(get_approval))
        .routes(routes!(list_approval_files))
        .routes(routes!(approve))
        .routes(routes!(reject))
        .routes(routes!(list_members))
        .routes(routes!(admit_member))
}

/// List requests for approval
#[utoipa::path(get, path = "/api/v1/approvals", tag = "Approvals", params(ListApprovals),
    responses((status = 200, description = "A page of requests", body = Page<Approval>)))]
async fn list_approvals(
    api: Api,
    Query(list): Query<ListApprovals>,
) -> Result<Json<Page<Approval>>> {
    api.call(list).await.map(Json)
}

/// Read a request for approval
///
/// The token or workload that asked may too, so that it can wait for the answer.
#[utoipa::path(get, path = "/api/v1/approvals/{id}", tag = "Approvals", params(("id" = Id, Path)),
    responses((status = 200, description = "The request", body = Approval)))]
async fn get_approval(api: Api, Path(id): Path<Id>) -> Result<Json<Approval>> {
    api.call(GetApproval { id }).await.map(Json)
}

/// List a request's files
#[utoipa::path(get, path = "/api/v1/approvals/{id}/files", tag = "Approvals",
    params(("id" = Id, Path), Paging),
    responses((status = 200, description = "A page of files", body = Page<ApprovalFile>)))]
async fn list_approval_files(
    api: Api,
    Path(id): Path<Id>,
    Query(Paging { cursor, limit }): Query<Paging>,
) -> Result<Json<Page<ApprovalFile>>> {
    let cursor = cursor.map(|cursor| cursor.parse()).transpose();
    let cursor =
        cursor.map_err(|_| Error::invalid("Pass the previous page's `next`.").field("cursor"))?;
    api.call(ListApprovalFiles { id, cursor, limit }).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Vote {
    /// The approver's own.
    passphrase: Option<Passphrase>,
    /// How many files the approver saw; 1 unless given. A batch that has grown is not approved.
    files: Option<i64>,
}

/// Approve a request
#[utoipa::path(post, path = "/api/v1/approvals/{id}/approve", tag = "Approvals",
    params(("id" = Id, Path)), request_body = Vote,
    responses((status = 200, description = "The request as it is now", body = Approval)))]
async fn approve(
    api: Api,
    Path(id): Path<Id>,
    Json(Vote { passphrase, files }): Json<Vote>,
) -> Result<Json<Approval>> {
    api.with_passphrase(passphrase).call(Approve { id, files: files.unwrap_or(1) }).await.map(Json)
}

/// Reject a request, or withdraw your own
#[utoipa::path(post, path = "/api/v1/approvals/{id}/reject", tag = "Approvals",
    params(("id" = Id, Path)),
    responses((status = 200, description = "The request as it is now", body = Approval)))]
async fn reject(api: Api, Path(id): Path<Id>) -> Result<Json<Approval>> {
    api.call(Reject { id }).await.map(Json)
}

/// List who may ask for approval and give it
#[utoipa::path(get, path = "/api/v1/keys/{key}/members", tag = "Approvals",
    params(("key" = KeyName, Path)),
    responses((status = 200, description = "Empty, unless the key requires approval",
        body = Page<Member>)))]
async fn list_members(api: Api, Path(key): Path<KeyName>) -> Result<Json<Page<Member>>> {
    api.call(ListMembers { key }).await.map(whole).map(Json)
}

/// Ask to admit a user
///
/// For one who got their grant, or became a key admin, after the key began to require approval.
#[utoipa::path(put, path = "/api/v1/keys/{key}/members/{user}", tag = "Approvals",
    params(("key" = KeyName, Path), ("user" = UserName, Path)), request_body = OwnPassphrase,
    responses((status = 204, description = "They are admitted"),
        (status = 202, description = "It waits for approval", body = Problem,
            content_type = "application/problem+json")))]
async fn admit_member(
    api: Api,
    Path((key, user)): Path<(KeyName, UserName)>,
    Json(OwnPassphrase { passphrase }): Json<OwnPassphrase>,
) -> Result<StatusCode> {
    let api = api.with_passphrase(passphrase);
    api.call(AdmitMember { key, user }).await.map(|()| StatusCode::NO_CONTENT)
}
