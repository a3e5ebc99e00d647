//! Showing that the audit log is intact: signed checkpoints, verifying the log against one, and an
//! export that can be verified elsewhere.

use axum::{extract::State, response::Response};
use utoipa_axum::routes;

use crate::{
    protocol::{
        Result,
        ops::checkpoints::{Checkpoint, GetCheckpoint, Proof, VerifyAudit},
    },
    web::{
        App,
        api::{
            Routes,
            caller::{Api, Presented},
            extract::Json,
        },
        audit_export,
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(get_checkpoint))
        .routes(routes!(verify_audit, verify_audit_against))
        .routes(routes!(export_audit))
}

/// Get a signed checkpoint of the audit log
///
/// Any user may. Keep it away from the server: it later shows a cut or rewritten log.
#[utoipa::path(get, path = "/api/v1/audit/checkpoint", tag = "Audit",
    responses((status = 200, description = "A checkpoint of the newest row", body = Checkpoint)))]
async fn get_checkpoint(api: Api) -> Result<Json<Checkpoint>> {
    api.call(GetCheckpoint {}).await.map(Json)
}

/// Verify the audit log
///
/// For admins. It reads every row. A damaged log is a 200 whose `sound` is false.
#[utoipa::path(get, path = "/api/v1/audit/verify", tag = "Audit",
    responses((status = 200, description = "The result", body = Proof)))]
async fn verify_audit(api: Api) -> Result<Json<Proof>> {
    api.call(VerifyAudit::default()).await.map(Json)
}

/// Verify the audit log against an earlier checkpoint
#[utoipa::path(post, path = "/api/v1/audit/verify", tag = "Audit", request_body = Checkpoint,
    responses((status = 200, description = "The result", body = Proof)))]
async fn verify_audit_against(api: Api, Json(earlier): Json<Checkpoint>) -> Result<Json<Proof>> {
    api.call(VerifyAudit { earlier: Some(earlier) }).await.map(Json)
}

/// Export the whole audit log with its checkpoints
///
/// For admins. `chancery audit verify` checks the result anywhere.
#[utoipa::path(get, path = "/api/v1/audit/export", tag = "Audit",
    responses((status = 200, description = "One JSON value to a line, oldest first",
        body = String, content_type = "application/x-ndjson")))]
async fn export_audit(State(app): State<App>, Presented(caller): Presented) -> Result<Response> {
    audit_export::response(app.adapter.clone(), caller).await
}
