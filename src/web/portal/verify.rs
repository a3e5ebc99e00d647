//! The Verify page: which key signed a file, and which audit row records that. It takes the same
//! path as the API's uploads.

use askama::Template;
use axum::response::Response;

use super::{Routes, Visit, frame::show, sign::by_its_field};
use crate::{
    protocol::{
        Result,
        ops::verification::{SignatureVerdict, Verification},
    },
    web::upload::{self, FormFile, Upload},
};

pub fn routes() -> Routes {
    Routes::default().get("/verify", verify_page).post("/verify", verify)
}

#[derive(Template)]
#[template(path = "verify.html")]
struct VerifyPage<'a> {
    v: &'a Visit,
    /// The file's name, and what was found.
    result: Option<(String, Verification)>,
}

async fn verify_page(v: Visit) -> Result<Response> {
    v.render(VerifyPage { v: &v, result: None })
}

async fn verify(v: Visit) -> Result<Response> {
    let FormFile { name, file } = v.file()?;
    let (signature, file) = (v.input.bytes("signature"), Upload::of(&v.app, file));
    let found = upload::verify(&v.app, &v.caller, signature, file).await.map_err(by_its_field)?;
    v.render(VerifyPage { v: &v, result: Some((name, found)) })
}
