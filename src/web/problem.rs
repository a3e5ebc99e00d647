//! An error as the API sends it: RFC 9457 problem JSON, with a stable `code` for programs and a
//! sentence for people.

use axum::{
    Json,
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::Serialize;
use utoipa::ToSchema;

use super::edge;
use crate::protocol::{Code, Error, Id};

pub const CONTENT_TYPE: &str = "application/problem+json";

/// Why a request failed. Programs go by `code`; `detail` is for people, and may change.
#[derive(Serialize, ToSchema)]
pub struct Problem {
    r#type: &'static str,
    title: &'static str,
    status: u16,
    code: Code,
    detail: String,
    /// The request field at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<String>,
    /// The request for approval that this waits for, or that was rejected.
    #[serde(skip_serializing_if = "Option::is_none")]
    approval: Option<Id>,
    /// That request's page.
    #[serde(skip_serializing_if = "Option::is_none")]
    url: Option<String>,
    /// Finds the request in the server's log and audit log.
    request_id: String,
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let status = status(self.code);
        let path = self.approval.as_ref().map(|id| format!("/approvals/{id}"));
        let url = path.as_ref().map(|path| format!("{}{path}", edge::origin()));
        let problem = Problem {
            r#type: "about:blank",
            title: status.canonical_reason().unwrap_or_default(),
            status: status.as_u16(),
            code: self.code,
            detail: match path.as_ref().zip(url.as_ref()) {
                Some((path, url)) => self.message.replace(path, url),
                None => self.message,
            },
            approval: self.approval,
            url: url.clone(),
            field: self.field,
            request_id: edge::anonymous().request_id,
        };
        let mut response =
            (status, [(header::CONTENT_TYPE, CONTENT_TYPE)], Json(problem)).into_response();
        let headers = response.headers_mut();
        if let Some(url) = url.and_then(|url| url.try_into().ok()) {
            headers.insert(header::LOCATION, url);
        }
        if let Some(seconds) = self.retry_after {
            headers.insert(header::RETRY_AFTER, seconds.into());
        }
        if status == StatusCode::UNAUTHORIZED {
            for challenge in ["Bearer realm=\"Chancery\"", "Basic realm=\"Chancery\""] {
                headers.append(header::WWW_AUTHENTICATE, HeaderValue::from_static(challenge));
            }
        }
        response
    }
}

pub fn status(code: Code) -> StatusCode {
    use Code as C;
    match code {
        C::BadRequest => StatusCode::BAD_REQUEST,
        C::ApprovalRequired => StatusCode::ACCEPTED,
        C::Unauthenticated | C::SecondFactorRequired => StatusCode::UNAUTHORIZED,
        C::Forbidden
        | C::PassphraseRequired
        | C::WrongPassphrase
        | C::KeyDisabled
        | C::KeyFrozen
        | C::KeyRetired
        | C::KeyRevoked
        | C::RuleRefused
        | C::ApprovalRejected
        | C::EnrolmentRequired
        | C::UnauthenticRow
        | C::KeyExpired => StatusCode::FORBIDDEN,
        C::NotFound | C::UserNotFound | C::KeyNotFound | C::GrantNotFound => StatusCode::NOT_FOUND,
        C::UnsupportedEncoding => StatusCode::UNSUPPORTED_MEDIA_TYPE,
        C::MethodNotAllowed => StatusCode::METHOD_NOT_ALLOWED,
        C::Timeout => StatusCode::REQUEST_TIMEOUT,
        C::AlreadyExists | C::LastAdmin | C::LastGrant | C::UserHasGrants | C::Conflict => {
            StatusCode::CONFLICT
        }
        C::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
        C::InvalidInput
        | C::CorruptRpm
        | C::PayloadNeeded
        | C::InvalidKey
        | C::WrongKeyFormat
        | C::WrongImportPassphrase => StatusCode::UNPROCESSABLE_ENTITY,
        C::TooManyAttempts | C::QuotaExceeded | C::Busy => StatusCode::TOO_MANY_REQUESTS,
        C::Internal => StatusCode::INTERNAL_SERVER_ERROR,
        C::Unsupported => StatusCode::NOT_IMPLEMENTED,
        C::Unavailable | C::HsmPinRefused => StatusCode::SERVICE_UNAVAILABLE,
    }
}
