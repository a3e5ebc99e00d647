//! Searching the audit log. The vault decides which rows a caller sees. Verifying and exporting the
//! whole log are in `checkpoints`.

mod checkpoints;

use utoipa_axum::routes;

use super::{
    Routes,
    caller::Api,
    extract::{Json, Query},
};
use crate::protocol::{
    Page, Result,
    ops::audit::{AuditRow, ListAudit},
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_audit)).merge(checkpoints::routes())
}

/// Read the audit log, newest first
///
/// An admin sees every row. Others see their own, and those of the keys that they administer.
#[utoipa::path(get, path = "/api/v1/audit", tag = "Audit", params(ListAudit),
    responses((status = 200, description = "A page of rows", body = Page<AuditRow>)))]
async fn list_audit(api: Api, Query(list): Query<ListAudit>) -> Result<Json<Page<AuditRow>>> {
    api.call(list).await.map(Json)
}
