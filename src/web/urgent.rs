//! The routes that must work when every budget is used up: those that stop a key or a credential,
//! and the pages and lists that lead to them.

use axum::http::Method;

pub const ROUTES: &[(&str, &str)] = &[
    ("PUT", "/api/v1/keys/{key}/frozen"),
    ("PUT", "/api/v1/keys/{key}/revoked"),
    ("DELETE", "/api/v1/tokens/{id}"),
    ("DELETE", "/api/v1/keys/{key}/users/{user}"),
    ("DELETE", "/api/v1/workloads/{id}"),
    ("DELETE", "/api/v1/account/tokens/{id}"),
    ("DELETE", "/api/v1/invites/{id}"),
    ("DELETE", "/api/v1/certificates/{id}"),
    ("PATCH", "/api/v1/certificates/{id}"),
    ("PATCH", "/api/v1/users/{user}"),
    ("GET", "/api/v1/tokens"),
    ("GET", "/api/v1/account/tokens"),
    ("GET", "/api/v1/keys/{key}/users"),
    ("GET", "/api/v1/keys/{key}/workloads"),
    ("GET", "/api/v1/invites"),
    ("GET", "/api/v1/certificates"),
    ("GET", "/api/v1/keys/{key}/tokens"),
    ("POST", "/key/{key}/freeze"),
    ("GET", "/key/{key}/revoke"),
    ("POST", "/key/{key}/revoke"),
    ("POST", "/token/{id}/revoke"),
    ("POST", "/key/{key}/access/{user}/revoke"),
    ("POST", "/key/{key}/workloads/{id}/remove"),
    ("POST", "/security/tokens/{id}/revoke"),
    ("POST", "/invites/{id}/revoke"),
    ("POST", "/certificate/{id}/revoke"),
    ("POST", "/certificate/{id}/remove"),
    ("POST", "/user/{user}/disable"),
    ("POST", "/account/sessions/{id}/end"),
    ("GET", "/login"),
    ("POST", "/login"),
    ("POST", "/login/certificate"),
    ("GET", "/"),
    ("GET", "/keys"),
    ("GET", "/key/{key}"),
    ("GET", "/key/{key}/rules"),
    ("GET", "/key/{key}/access"),
    ("GET", "/key/{key}/access/{user}"),
    ("GET", "/key/{key}/tokens"),
    ("GET", "/key/{key}/workloads"),
    ("GET", "/key/{key}/workloads/{id}"),
    ("GET", "/tokens"),
    ("GET", "/token/{id}"),
    ("GET", "/security"),
    ("GET", "/account"),
    ("GET", "/users"),
    ("GET", "/user/{user}"),
    ("GET", "/certificates"),
    ("GET", "/certificate/{id}"),
    // A supervisor that got no answer would restart the server.
    ("GET", "/healthz"),
];

/// `route` is the pattern that the request matched.
pub fn is_urgent(method: &Method, route: &str) -> bool {
    ROUTES.contains(&(method.as_str(), route)) || route.starts_with("/static/")
}
