//! Metrics.

use axum::{
    extract::State,
    http::{HeaderMap, header},
    response::IntoResponse,
};
use utoipa_axum::routes;

use super::Routes;
use crate::{
    protocol::Result,
    web::{App, watch},
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(metrics))
}

/// Read Prometheus metrics
///
/// Open to loopback and to the networks in `--metrics-from`. They name no user.
#[utoipa::path(get, path = "/metrics", tag = "Public", security(()),
    responses((status = 200, description = "Prometheus's text format", body = String)))]
async fn metrics(State(app): State<App>, headers: HeaderMap) -> Result<impl IntoResponse> {
    let text = watch::metrics(&app, &headers).await?;
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
}
