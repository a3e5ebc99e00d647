//! The list of keys, one key's facts, and its revocation certificate.

use askama::Template;
use axum::{
    http::header,
    response::{IntoResponse, Response},
};

use super::KeyPage;
use crate::{
    protocol::{
        KeyName, Page, PageLimit, Result,
        ops::{
            audit::{AuditRow, ListAudit},
            hsms::HsmState,
            keys::{GetRevocationCertificate, Key, ListKeys},
        },
    },
    web::portal::{Routes, Visit, frame::show, hsms},
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/keys", list)
        .get("/key/{key}", overview)
        .post("/key/{key}/revocation", revocation_certificate)
}

#[derive(Template)]
#[template(path = "keys/list.html")]
struct List<'a> {
    v: &'a Visit,
    keys: Page<Key>,
    has_hsms: bool,
}

async fn list(v: Visit) -> Result<Response> {
    let (search, cursor) = (v.input.optional("search")?, v.input.optional("cursor")?);
    let keys = v.call(ListKeys { search, cursor, limit: show::PAGE }).await?;
    let has_hsms = v.is_admin() && !hsms::states(&v).await?.is_empty();
    v.render(List { v: &v, keys, has_hsms })
}

#[derive(Template)]
#[template(path = "keys/overview.html")]
struct Overview<'a> {
    v: &'a Visit,
    k: KeyPage,
    recent: Vec<AuditRow>,
    /// That of its HSM. One that the vault's settings lack is down.
    hsm_state: HsmState,
}

async fn overview(v: Visit) -> Result<Response> {
    let k = KeyPage::load(&v).await?;
    let mut recent = Vec::new();
    if v.supports("list-audit") {
        let (key, limit) = (Some(k.key.name.to_string()), PageLimit::of(8));
        recent = v.call(ListAudit { key, limit, ..ListAudit::default() }).await?.items;
    }
    let mut hsm_state = HsmState::Down;
    if let Some(name) = &k.key.hsm
        && let Some(own) =
            hsms::states(&v).await?.iter().find(|it| it.name.eq_ignore_ascii_case(name))
    {
        hsm_state = own.state;
    }
    v.render(Overview { v: &v, k, recent, hsm_state })
}

/// An action and not a link, since fetching it leaves an audit row.
async fn revocation_certificate(v: Visit) -> Result<Response> {
    let key: KeyName = v.param("key")?;
    let file = show::attachment(&format!("{key}.rev"));
    let certificate = v.call(GetRevocationCertificate { key }).await?;
    Ok((file, [(header::CONTENT_TYPE, "application/pgp-keys")], certificate).into_response())
}
