//! Checking a chain as sign-in would, and explaining the verdict certificate by certificate.

use askama::Template;
use axum::response::Response;

use super::given;
use crate::{
    protocol::{
        Result,
        ops::certificates::{CheckCertificate, CheckedCertificate},
    },
    web::portal::{Routes, Visit},
};

pub fn routes() -> Routes {
    Routes::default().get("/certificates/check", page).post("/certificates/check", check)
}

#[derive(Template)]
#[template(path = "certificates/check.html")]
struct Check<'a> {
    v: &'a Visit,
    checked: Option<CheckedCertificate>,
}

async fn page(v: Visit) -> Result<Response> {
    v.require_admin()?;
    v.render(Check { v: &v, checked: None })
}

async fn check(v: Visit) -> Result<Response> {
    v.require_admin()?;
    let checked = v.call(CheckCertificate { pem: given(&v)? }).await?;
    v.render(Check { v: &v, checked: Some(checked) })
}
