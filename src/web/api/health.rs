//! What a load balancer and Prometheus ask: whether the process runs, whether it can serve, and its
//! metrics. None of them needs a sign-in.

use axum::{
    extract::State,
    http::{header, request::Parts},
    response::IntoResponse,
};
use utoipa_axum::routes;

use super::{Routes, extract::Json};
use crate::{
    protocol::{Error, Result, ops::status::Status},
    web::{App, health},
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(healthz)).routes(routes!(readyz)).routes(routes!(metrics))
}

/// Check that the process runs
#[utoipa::path(get, path = "/healthz", tag = "Public", security(()),
    responses((status = 200, description = "It does", body = String)))]
async fn healthz() -> &'static str {
    "ok\n"
}

/// Check that the vault and its database can serve
#[utoipa::path(get, path = "/readyz", tag = "Public", security(()),
    responses((status = 200, description = "They can", body = Status)))]
async fn readyz(State(app): State<App>) -> Result<Json<Status>> {
    let status = health::readiness(&app).await;
    status.map(Json).map_err(|error| Error::unavailable(error.message))
}

/// Read Prometheus metrics
///
/// Open to loopback and to the networks in `--metrics-from`. They name no user.
#[utoipa::path(get, path = "/metrics", tag = "Public", security(()),
    responses((status = 200, description = "Prometheus's text format", body = String)))]
async fn metrics(State(app): State<App>, request: Parts) -> Result<impl IntoResponse> {
    let text = health::metrics(&app, &request).await?;
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
}
