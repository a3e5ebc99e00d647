//! The signing routes.

use axum::extract::{Request, State};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::{Routes, caller::Presented, extract::Query};
use crate::{
    protocol::{
        KeyName, Result,
        ops::signing::{SignData, SignRpm, SignRpmHeader, SignText},
    },
    web::{
        App,
        upload::{self, Download, Job, Upload},
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(sign_rpm))
        .routes(routes!(sign_rpm_header))
        .routes(routes!(sign_text))
        .routes(routes!(sign_data))
}

// These three only describe the routes in the OpenAPI document.

/// A file's bytes.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
#[expect(dead_code)]
pub(super) struct File(Vec<u8>);

#[derive(ToSchema)]
#[expect(dead_code)]
struct FileForm {
    file: File,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Header)]
#[expect(dead_code)]
struct Unlock {
    /// The caller's passphrase for the key. A token needs none.
    #[param(rename = "Chancery-Passphrase", nullable = false)]
    passphrase: Option<String>,
}

/// Sign a package
///
/// Its payload is checked against its header, and comes back unchanged.
#[utoipa::path(post, path = "/sign/rpm", tag = "Signing", params(SignRpm, Unlock),
    request_body(content((File = "application/octet-stream"), (FileForm = "multipart/form-data"))),
    responses((status = 200, description = "The signed package", body = File,
        content_type = "application/x-rpm")))]
async fn sign_rpm(
    State(app): State<App>,
    Presented(caller): Presented,
    Query(sign): Query<SignRpm>,
    request: Request,
) -> Result<Download> {
    upload::sign(&app, &caller, Job::Rpm(sign), Upload::file(&app, request)?).await
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct HeaderQuery {
    key: KeyName,
    /// On a v6 package, keep the other keys' signatures.
    #[serde(default)]
    add: bool,
}

/// Sign a package from its headers
///
/// The body is the package up to the end of its main header. The reply replaces everything before
/// the main header. A package with no strong payload digest is refused with `payload_needed`.
#[utoipa::path(post, path = "/sign/rpm-header", tag = "Signing", params(HeaderQuery, Unlock),
    request_body(content((File = "application/octet-stream"), (FileForm = "multipart/form-data"))),
    responses((status = 200, description = "The lead and the new signature header", body = File,
        content_type = "application/octet-stream")))]
async fn sign_rpm_header(
    State(app): State<App>,
    Presented(caller): Presented,
    Query(HeaderQuery { key, add }): Query<HeaderQuery>,
    request: Request,
) -> Result<Download> {
    let job = Job::RpmHeader(SignRpmHeader { key, add, file_sha256: None });
    upload::sign(&app, &caller, job, Upload::file(&app, request)?).await
}

/// Clear-sign text
#[utoipa::path(post, path = "/sign/text", tag = "Signing", params(SignText, Unlock),
    request_body(content((File = "application/octet-stream"), (FileForm = "multipart/form-data"))),
    responses((status = 200, description = "The clear-signed text", body = File,
        content_type = "text/plain")))]
async fn sign_text(
    State(app): State<App>,
    Presented(caller): Presented,
    Query(sign): Query<SignText>,
    request: Request,
) -> Result<Download> {
    upload::sign(&app, &caller, Job::Text(sign), Upload::file(&app, request)?).await
}

/// Make a detached signature
#[utoipa::path(post, path = "/sign/data", tag = "Signing", params(SignData, Unlock),
    request_body(content((File = "application/octet-stream"), (FileForm = "multipart/form-data"))),
    responses((status = 200, description = "The signature", body = File,
        content_type = "application/pgp-signature")))]
async fn sign_data(
    State(app): State<App>,
    Presented(caller): Presented,
    Query(sign): Query<SignData>,
    request: Request,
) -> Result<Download> {
    upload::sign(&app, &caller, Job::Data(sign), Upload::file(&app, request)?).await
}
