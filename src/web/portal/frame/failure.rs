//! An error as a page.

use askama::Template;
use axum::{
    extract::Request,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};

use super::{Visit, routes::finish, visit::no_page};
use crate::{
    protocol::Error,
    web::{App, problem},
};

#[derive(Template)]
#[template(path = "frame/failure.html")]
struct Failure<'a> {
    v: &'a Visit,
    heading: &'static str,
    error: &'a Error,
}

pub fn page(v: &Visit, error: Error) -> Response {
    let heading = match problem::status(error.code) {
        StatusCode::NOT_FOUND | StatusCode::METHOD_NOT_ALLOWED => "Not found",
        StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => "Not allowed",
        StatusCode::NOT_IMPLEMENTED => "Not available here",
        status if status.is_server_error() => "The service has a problem",
        _ => "That did not work",
    };
    match v.render(Failure { v, heading, error: &error }) {
        Ok(page) => with_status(page, &error),
        Err(_) => error.into_response(),
    }
}

pub fn with_status(page: Response, error: &Error) -> Response {
    let status = match problem::status(error.code) {
        // 401 calls for an HTTP challenge, and a form is none.
        StatusCode::UNAUTHORIZED => StatusCode::FORBIDDEN,
        status => status,
    };
    let retry = error.retry_after.map(|seconds| [(header::RETRY_AFTER, seconds)]);
    (status, retry, page).into_response()
}

/// Answers a request that no route takes: with a page for a browser, and else with `error`.
pub async fn unrouted(app: App, request: Request, error: Error) -> Response {
    let accept = request.headers().get(header::ACCEPT).and_then(|accept| accept.to_str().ok());
    let htmx = request.headers().contains_key("hx-request");
    if !htmx && !accept.is_some_and(|accept| accept.starts_with("text/html")) {
        return error.into_response();
    }
    let mut visit = Visit::new(app, &request);
    // Only the menu depends on it.
    let _ = visit.authenticate().await;
    finish(&visit, page(&visit, Error { code: error.code, ..no_page() }))
}
