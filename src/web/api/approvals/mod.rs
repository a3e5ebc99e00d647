//! Requests for approval: listing them, reading one with its files, and approving or rejecting it.
//! Who may do that is in `approvers`.

mod approvers;

use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{
    Routes,
    caller::Api,
    extract::{Json, Paging, Path, Query},
};
use crate::protocol::{
    Error, Id, Page, Passphrase, Result,
    ops::approvals::{
        Approval, ApprovalFile, Approve, GetApproval, ListApprovalFiles, ListApprovals, Reject,
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_approvals))
        .routes(routes!(get_approval))
        .routes(routes!(list_approval_files))
        .routes(routes!(approve))
        .routes(routes!(reject))
        .merge(approvers::routes())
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
