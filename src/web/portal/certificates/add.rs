//! Adding certificates and CRLs, from a file or pasted text.

use askama::Template;
use axum::response::Response;

use super::{given, match_by, tab, users};
use crate::{
    protocol::{
        Result,
        ops::certificates::{AddCertificates, AddedCertificates, MatchBy, Purpose},
    },
    web::portal::{Routes, Visit},
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/certificates/add/{purpose}", page)
        .post("/certificates/add/{purpose}", add)
}

#[derive(Template)]
#[template(path = "certificates/add.html")]
struct Add<'a> {
    v: &'a Visit,
    purpose: Purpose,
}

async fn page(v: Visit) -> Result<Response> {
    v.require_admin()?;
    v.render(Add { v: &v, purpose: v.param("purpose")? })
}

#[derive(Template)]
#[template(path = "certificates/added.html")]
struct Added<'a> {
    v: &'a Visit,
    purpose: Purpose,
    added: AddedCertificates,
}

async fn add(v: Visit) -> Result<Response> {
    v.require_admin()?;
    let purpose = v.param("purpose")?;
    let add = AddCertificates {
        pem: given(&v)?,
        purpose,
        user: None,
        users: users(&v, purpose)?,
        match_by: match_by(&v)?,
        proxies: (purpose == Purpose::ClientCa).then(|| v.input.checked("proxies")),
    };
    let added = v.call(add).await?;
    if added.warnings.is_empty() {
        return v.done(tab(&purpose).1, "Added. It applies from the next request.");
    }
    v.render(Added { v: &v, purpose, added })
}
