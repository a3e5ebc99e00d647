//! What every request passes through: its id, its source address, the headers that every reply
//! gets, and one log line. The log has the route's pattern and never the URL, which can hold a code.

use std::time::Instant;

use axum::{
    body::HttpBody,
    extract::{MatchedPath, Request, State},
    http::{HeaderName, HeaderValue, header},
    middleware::Next,
    response::Response,
};
use tracing::Instrument;

use super::{App, budgets, forwarded};
use crate::protocol::{Caller, Id};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// A handler that sets one of these itself keeps its own value.
const DEFAULT_HEADERS: [(HeaderName, &str); 5] = [
    (header::CACHE_CONTROL, "no-store"),
    (header::CONTENT_SECURITY_POLICY, "default-src 'none'; frame-ancestors 'none'"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::X_FRAME_OPTIONS, "DENY"),
];

tokio::task_local! {
    static ANONYMOUS: Caller;
    static APP: App;
}

/// Where the current request's server is reached, to put before a path.
pub fn origin() -> String {
    APP.try_with(|app| app.settings.origin()).unwrap_or_default()
}

/// The current request's id and source, as a caller with no credential.
pub fn anonymous() -> Caller {
    ANONYMOUS.try_with(Caller::clone).unwrap_or_default()
}

pub async fn around(State(app): State<App>, mut request: Request, next: Next) -> Response {
    let started = Instant::now();
    let request_id = Id::random().map(|id| id.to_string()).unwrap_or_default();
    let source = forwarded::source(&app, &mut request);
    let route = request.extensions().get::<MatchedPath>().cloned();
    let (method, has_body) = (request.method().clone(), !request.body().is_end_stream());

    let span = tracing::info_span!("request", id = request_id);
    let caller = Caller { source, request_id: request_id.clone(), ..Caller::default() };
    let served = APP.scope(app.clone(), budgets::around(&app, source, request, next));
    let mut response = ANONYMOUS.scope(caller, served).instrument(span.clone()).await;

    let status = response.status();
    let headers = response.headers_mut();
    for (name, value) in DEFAULT_HEADERS {
        headers.entry(name).or_insert(HeaderValue::from_static(value));
    }
    if app.settings.public_url.scheme() == "https" {
        let one_year = HeaderValue::from_static("max-age=31536000");
        headers.insert(header::STRICT_TRANSPORT_SECURITY, one_year);
    }
    if let Ok(id) = request_id.try_into() {
        headers.insert(REQUEST_ID, id);
    }
    // The body may be unread, and then the connection cannot carry another request.
    if has_body && status.as_u16() >= 400 {
        headers.insert(header::CONNECTION, HeaderValue::from_static("close"));
    }
    let route = route.as_ref().map_or("", MatchedPath::as_str);
    app.traffic.served(route, status, started.elapsed());
    tracing::info!(
        parent: &span,
        method = method.as_str(),
        route,
        status = status.as_u16(),
        source = source.map(|address| address.to_string()),
        micros = started.elapsed().as_micros() as u64,
        "served"
    );
    response
}
