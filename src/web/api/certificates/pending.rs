//! Pending servers: those that Chancery called and could not trust. Each waits here for an admin's
//! decision.

use axum::http::StatusCode;
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    protocol::{
        Id, Page, Result,
        ops::servers::{DecideServer, ListPendingServers, PendingServer, Trust},
    },
    web::api::{
        Routes,
        caller::Api,
        extract::{Json, Path},
    },
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_pending_servers)).routes(routes!(decide_server))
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
