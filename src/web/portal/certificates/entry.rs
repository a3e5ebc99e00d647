//! One trusted certificate: its details, its rule, and removing it.

use askama::Template;
use axum::response::Response;

use super::{match_by, tab, users};
use crate::{
    protocol::{
        Result,
        ops::certificates::{
            CertificateChange, GetCertificate, Purpose, RemoveCertificate, State,
            TrustedCertificate, UpdateCertificate,
        },
    },
    web::portal::{Routes, Visit},
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/certificate/{id}", page)
        .post("/certificate/{id}/rule", set_rule)
        .post("/certificate/{id}/revoke", revoke)
        .post("/certificate/{id}/remove", remove)
}

#[derive(Template)]
#[template(path = "certificates/entry.html")]
struct Entry<'a> {
    v: &'a Visit,
    entry: TrustedCertificate,
}

impl Entry<'_> {
    fn users(&self) -> String {
        self.entry.users.iter().map(|user| user.as_str()).collect::<Vec<_>>().join(", ")
    }
}

async fn page(v: Visit) -> Result<Response> {
    v.render(Entry { v: &v, entry: load(&v).await? })
}

async fn set_rule(v: Visit) -> Result<Response> {
    let TrustedCertificate { id, purpose, .. } = load(&v).await?;
    let change = CertificateChange {
        users: Some(users(&v, purpose)?),
        match_by: match_by(&v)?,
        proxies: Some(v.input.checked("proxies")),
        revoked: None,
    };
    v.call(UpdateCertificate { id, change }).await?;
    v.done(v.page(), "Saved. It applies from the next request.")
}

async fn revoke(v: Visit) -> Result<Response> {
    let id = v.param("id")?;
    match v.input.optional("revoked")? {
        None => v.call(RemoveCertificate { id }).await?,
        revoked => {
            let change = CertificateChange { revoked, ..CertificateChange::default() };
            v.call(UpdateCertificate { id, change }).await?;
        }
    }
    v.done(v.page(), "The author is revoked. Export the authors again for your repositories.")
}

async fn remove(v: Visit) -> Result<Response> {
    let TrustedCertificate { id, purpose, .. } = load(&v).await?;
    v.call(RemoveCertificate { id }).await?;
    v.done(tab(&purpose).1, "The certificate is no longer trusted.")
}

async fn load(v: &Visit) -> Result<TrustedCertificate> {
    v.call(GetCertificate { id: v.param("id")? }).await
}
