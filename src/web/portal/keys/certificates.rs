//! An X.509 key's Certificate tab: its chain, a signing request for a CA, and the upload of what
//! the CA issued.

use askama::Template;
use axum::response::{IntoResponse, Response};
use base64::{Engine, prelude::BASE64_STANDARD};

use super::{KeyPage, settings::waits};
use crate::{
    protocol::{
        Error, KeyName, Result,
        ops::key_certificates::{GetKeyCertificates, RequestKeyCertificate, SetKeyCertificates},
    },
    trust::{self, Certificate},
    web::portal::{Routes, Visit, frame::show},
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/key/{key}/certificate", page)
        .post("/key/{key}/certificate", upload)
        .post("/key/{key}/certificate-request", request)
}

#[derive(Template)]
#[template(path = "keys/certificates.html")]
struct CertificatesPage<'a> {
    v: &'a Visit,
    k: KeyPage,
    chain: Vec<Certificate>,
}

impl CertificatesPage<'_> {
    fn until(&self, certificate: &Certificate) -> String {
        let end = trust::time::rfc3339(certificate.not_after());
        if end.starts_with("9999") { "Never".to_owned() } else { end.chars().take(10).collect() }
    }
}

async fn page(v: Visit) -> Result<Response> {
    let k = KeyPage::load(&v).await?;
    let pem = v.call(GetKeyCertificates { key: k.key.name.clone(), revoked: true }).await?;
    let chain = trust::Bundle::parse(pem.as_bytes()).map_err(Error::internal)?.certificates;
    v.render(CertificatesPage { v: &v, k, chain })
}

async fn request(v: Visit) -> Result<Response> {
    let key: KeyName = v.param("key")?;
    let file = show::attachment(&format!("{key}.csr"));
    match v.call(RequestKeyCertificate { key, subject: v.input.optional("subject")? }).await {
        Ok(pem) => Ok((file, pem).into_response()),
        Err(error) => waits(&v, error, "Once it is approved, ask for the same request again."),
    }
}

async fn upload(v: Visit) -> Result<Response> {
    let certificate = BASE64_STANDARD.encode(v.input.bytes("certificate"));
    match v.call(SetKeyCertificates { key: v.param("key")?, certificate }).await {
        Ok(_) => v.done(v.page(), "The key has its new certificate."),
        Err(error) => waits(&v, error, "Once it is approved, upload the same file again."),
    }
}
