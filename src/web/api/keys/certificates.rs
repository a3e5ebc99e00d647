//! Getting an X.509 key a certificate from a CA.

use axum::{http::header, response::IntoResponse};
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    protocol::{
        KeyName, Passphrase, Result,
        ops::{
            key_certificates::{RequestKeyCertificate, SetKeyCertificates},
            keys::Key,
        },
    },
    web::{
        api::{
            Routes,
            caller::Api,
            extract::{Json, Path},
        },
        problem::Problem,
    },
};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(request_key_certificate)).routes(routes!(set_key_certificates))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct SigningRequest {
    /// The key admin's own.
    passphrase: Option<Passphrase>,
    /// That of the key's present certificate, unless given.
    subject: Option<String>,
}

/// Make a signing request for a CA
#[utoipa::path(post, path = "/api/v1/keys/{key}/certificate-request", tag = "Keys",
    params(("key" = KeyName, Path)), request_body = SigningRequest,
    responses((status = 200, description = "The request in PEM", body = String,
        content_type = "application/x-pem-file"),
        (status = 202, description = "It waits for approval", body = Problem,
            content_type = "application/problem+json")))]
async fn request_key_certificate(
    api: Api,
    Path(key): Path<KeyName>,
    Json(SigningRequest { passphrase, subject }): Json<SigningRequest>,
) -> Result<impl IntoResponse> {
    let pem = api.with_passphrase(passphrase).call(RequestKeyCertificate { key, subject }).await?;
    Ok(([(header::CONTENT_TYPE, "application/x-pem-file")], pem))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct IssuedChain {
    /// The key admin's own.
    passphrase: Option<Passphrase>,
    /// The key's certificate and those of the CAs above it, in any order: PEM, or DER or PKCS#7 in
    /// base64.
    certificate: String,
}

/// Upload the certificates that a CA issued
///
/// They replace the key's own. Its fingerprint stays.
#[utoipa::path(put, path = "/api/v1/keys/{key}/certificate", tag = "Keys",
    params(("key" = KeyName, Path)), request_body = IssuedChain,
    responses((status = 200, description = "The changed key", body = Key),
        (status = 202, description = "It waits for approval", body = Problem,
            content_type = "application/problem+json")))]
async fn set_key_certificates(
    api: Api,
    Path(key): Path<KeyName>,
    Json(IssuedChain { passphrase, certificate }): Json<IssuedChain>,
) -> Result<Json<Key>> {
    api.with_passphrase(passphrase).call(SetKeyCertificates { key, certificate }).await.map(Json)
}
