//! The lists of certificates and CRLs, below the cards of the servers that wait for a decision.

use askama::Template;
use axum::{
    http::header::CONTENT_TYPE,
    response::{IntoResponse, Response},
};

use crate::{
    protocol::{
        Page, Result,
        ops::{
            certificates::{
                ExportAuthors, ListCertificates, ListCrls, Purpose, RemoveCrl, State,
                TrustedCertificate, TrustedCrl,
            },
            servers::{DecideServer, ListPendingServers, PendingServer, Trust},
        },
    },
    web::portal::{Routes, Visit, frame::show},
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/certificates", |v| certificates(v, Purpose::ClientCa))
        .get("/certificates/servers", |v| certificates(v, Purpose::Server))
        .get("/certificates/authors", |v| certificates(v, Purpose::Author))
        .get("/certificates/authors.pem", export_authors)
        .get("/certificates/crls", crls)
        .post("/certificates/crls/{id}/remove", remove_crl)
        .post("/certificates/pending/{id}/{trust}", decide)
}

#[derive(Template)]
#[template(path = "certificates/list.html")]
struct List<'a> {
    v: &'a Visit,
    purpose: Purpose,
    page: Page<TrustedCertificate>,
    pending: Vec<PendingServer>,
}

impl List<'_> {
    fn stands_for(&self) -> &'static str {
        match self.purpose {
            Purpose::ClientCa => "Vouches for",
            Purpose::Author => "Subversion user",
            _ => "Trusted as",
        }
    }
}

async fn certificates(v: Visit, purpose: Purpose) -> Result<Response> {
    let cursor = v.input.optional("cursor")?;
    let page =
        v.call(ListCertificates { purpose: Some(purpose), cursor, limit: show::PAGE }).await?;
    let pending = match purpose {
        Purpose::ClientCa | Purpose::Server => v.call(ListPendingServers {}).await?.items,
        _ => Vec::new(),
    };
    v.render(List { v: &v, purpose, page, pending })
}

async fn export_authors(v: Visit) -> Result<Response> {
    let (kind, file) =
        ([(CONTENT_TYPE, "application/x-pem-file")], v.call(ExportAuthors {}).await?);
    Ok((kind, show::attachment("authors.pem"), file).into_response())
}

#[derive(Template)]
#[template(path = "certificates/crls.html")]
struct Crls<'a> {
    v: &'a Visit,
    page: Page<TrustedCrl>,
}

async fn crls(v: Visit) -> Result<Response> {
    let page = v.call(ListCrls { cursor: v.input.optional("cursor")?, limit: show::PAGE }).await?;
    v.render(Crls { v: &v, page })
}

async fn remove_crl(v: Visit) -> Result<Response> {
    v.call(RemoveCrl { id: v.param("id")? }).await?;
    v.done(v.page(), "The CRL is removed. Revocations that were already met still hold.")
}

async fn decide(v: Visit) -> Result<Response> {
    let trust = v.param("trust")?;
    v.call(DecideServer { id: v.param("id")?, trust }).await?;
    v.done(
        v.page(),
        match trust {
            Trust::Temporarily => "The server is trusted for an hour.",
            Trust::Forever => "The server's certificate is trusted.",
            Trust::NotAtAll => {
                "The server is not trusted. Its card comes back with the next call to it."
            }
        },
    )
}
