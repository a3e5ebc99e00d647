//! The other ways in which people ask for a signing route: with a slash too many, or with
//! `curl -T FILE`, which sends PUT and adds the file's name after a final slash.

use axum::{
    extract::Request,
    http::{Method, Uri},
};

use crate::protocol::ops::signing::SignOperation;

/// Runs before routing. Any other request stays as it is.
pub fn as_signing_route(mut request: Request) -> Request {
    if let Some(uri) = signing_route(&request) {
        (*request.uri_mut(), *request.method_mut()) = (uri, Method::POST);
    }
    request
}

fn signing_route(request: &Request) -> Option<Uri> {
    let parts: Vec<_> =
        request.uri().path().split('/').filter(|it| !it.is_empty()).take(4).collect();
    let kind = match (request.method(), parts.as_slice()) {
        (&Method::POST, ["sign", kind]) | (&Method::PUT, ["sign", kind] | ["sign", kind, _]) => {
            *kind
        }
        _ => return None,
    };
    let is_known = ["rpm-header", "ima-header"].contains(&kind)
        || SignOperation::ALL.iter().any(|it| it.word() == kind);
    let query = request.uri().query().unwrap_or_default();
    format!("/sign/{kind}?{query}").parse().ok().filter(|_| is_known)
}
