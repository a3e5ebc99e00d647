//! The trust store's certificates and CRLs: adding, changing and removing them, and checking a
//! chain against them.

mod pending;
mod revocation;

use axum::{
    http::{StatusCode, header::CONTENT_TYPE},
    response::IntoResponse,
};
use utoipa_axum::routes;

use super::{
    Routes,
    caller::Api,
    extract::{Json, Path, Query},
};
use crate::protocol::{Id, Page, Result, ops::certificates::*};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_certificates, add_certificates))
        .routes(routes!(get_certificate, update_certificate, remove_certificate))
        .routes(routes!(check_certificate))
        .routes(routes!(export_authors))
        .routes(routes!(list_crls))
        .routes(routes!(remove_crl))
        .merge(revocation::routes())
        .merge(pending::routes())
}

/// Add certificates and CRLs
#[utoipa::path(post, path = "/api/v1/certificates", tag = "Certificates",
    request_body = AddCertificates,
    responses((status = 201, description = "What was added", body = AddedCertificates)))]
async fn add_certificates(
    api: Api,
    Json(add): Json<AddCertificates>,
) -> Result<(StatusCode, Json<AddedCertificates>)> {
    Ok((StatusCode::CREATED, Json(api.call(add).await?)))
}

/// List the trusted certificates
#[utoipa::path(get, path = "/api/v1/certificates", tag = "Certificates", params(ListCertificates),
    responses((status = 200, description = "A page of them", body = Page<TrustedCertificate>)))]
async fn list_certificates(
    api: Api,
    Query(list): Query<ListCertificates>,
) -> Result<Json<Page<TrustedCertificate>>> {
    api.call(list).await.map(Json)
}

/// Read a trusted certificate
#[utoipa::path(get, path = "/api/v1/certificates/{id}", tag = "Certificates",
    params(("id" = Id, Path)),
    responses((status = 200, description = "The certificate", body = TrustedCertificate)))]
async fn get_certificate(api: Api, Path(id): Path<Id>) -> Result<Json<TrustedCertificate>> {
    api.call(GetCertificate { id }).await.map(Json)
}

/// Change a client CA's rule, or an author's name or time of revocation
#[utoipa::path(patch, path = "/api/v1/certificates/{id}", tag = "Certificates",
    params(("id" = Id, Path)), request_body = CertificateChange,
    responses((status = 200, description = "As it now is", body = TrustedCertificate)))]
async fn update_certificate(
    api: Api,
    Path(id): Path<Id>,
    Json(change): Json<CertificateChange>,
) -> Result<Json<TrustedCertificate>> {
    api.call(UpdateCertificate { id, change }).await.map(Json)
}

/// Stop trusting a certificate
#[utoipa::path(delete, path = "/api/v1/certificates/{id}", tag = "Certificates",
    params(("id" = Id, Path)),
    responses((status = 204, description = "Removed; an author is revoked and kept")))]
async fn remove_certificate(api: Api, Path(id): Path<Id>) -> Result<StatusCode> {
    api.call(RemoveCertificate { id }).await.map(|()| StatusCode::NO_CONTENT)
}

/// Explain what would become of a caller with this chain
#[utoipa::path(post, path = "/api/v1/certificates/check", tag = "Certificates",
    request_body = CheckCertificate,
    responses((status = 200, description = "The verdict", body = CheckedCertificate)))]
async fn check_certificate(
    api: Api,
    Json(check): Json<CheckCertificate>,
) -> Result<Json<CheckedCertificate>> {
    api.call(check).await.map(Json)
}

/// Export the changeset authors, for `chancery changeset --authors`
#[utoipa::path(get, path = "/api/v1/authors.pem", tag = "Certificates",
    responses((status = 200, description = "Expired and revoked ones too", body = String,
        content_type = "application/x-pem-file")))]
async fn export_authors(api: Api) -> Result<impl IntoResponse> {
    Ok(([(CONTENT_TYPE, "application/x-pem-file")], api.call(ExportAuthors {}).await?))
}

/// List the CRLs that admins added
#[utoipa::path(get, path = "/api/v1/crls", tag = "Certificates", params(ListCrls),
    responses((status = 200, description = "A page of them", body = Page<TrustedCrl>)))]
async fn list_crls(api: Api, Query(list): Query<ListCrls>) -> Result<Json<Page<TrustedCrl>>> {
    api.call(list).await.map(Json)
}

/// Remove a CRL
#[utoipa::path(delete, path = "/api/v1/crls/{id}", tag = "Certificates", params(("id" = Id, Path)),
    responses((status = 204, description = "Removed; revocations already met still hold")))]
async fn remove_crl(api: Api, Path(id): Path<Id>) -> Result<StatusCode> {
    api.call(RemoveCrl { id }).await.map(|()| StatusCode::NO_CONTENT)
}
