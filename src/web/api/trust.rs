//! The revocation policy, and the servers that wait for an admin's decision.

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
    Id, Page, Result,
    ops::{
        revocation::{GetRevocation, RevocationSettings, SetRevocation},
        servers::{DecideServer, ListPendingServers, PendingServer, Trust},
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(get_revocation, set_revocation))
        .routes(routes!(list_pending_servers))
        .routes(routes!(decide_server))
}

/// Read the revocation policy
#[utoipa::path(get, path = "/api/v1/revocation", tag = "Certificates",
    responses((status = 200, description = "The settings", body = RevocationSettings)))]
async fn get_revocation(api: Api) -> Result<Json<RevocationSettings>> {
    api.call(GetRevocation {}).await.map(Json)
}

/// Set the revocation policy
#[utoipa::path(put, path = "/api/v1/revocation", tag = "Certificates", request_body = SetRevocation,
    responses((status = 200, description = "The settings", body = RevocationSettings)))]
async fn set_revocation(
    api: Api,
    Json(set): Json<SetRevocation>,
) -> Result<Json<RevocationSettings>> {
    api.call(set).await.map(Json)
}

/// List the servers that Chancery called and could not trust
#[utoipa::path(get, path = "/api/v1/pending-servers", tag = "Certificates",
    responses((status = 200, description = "All of them", body = Page<PendingServer>)))]
async fn list_pending_servers(api: Api) -> Result<Json<Page<PendingServer>>> {
    api.call(ListPendingServers {}).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct ServerDecision {
    trust: Trust,
}

/// Decide whether to trust a pending server
#[utoipa::path(post, path = "/api/v1/pending-servers/{id}", tag = "Certificates",
    params(("id" = Id, Path)), request_body = ServerDecision,
    responses((status = 204, description = "Decided")))]
async fn decide_server(
    api: Api,
    Path(id): Path<Id>,
    Json(ServerDecision { trust }): Json<ServerDecision>,
) -> Result<StatusCode> {
    api.call(DecideServer { id, trust }).await.map(|()| StatusCode::NO_CONTENT)
}
