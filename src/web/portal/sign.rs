//! Signing a file from the browser, by the same path as the API's uploads.

use askama::Template;
use axum::response::{IntoResponse, Response};

use super::{Routes, Visit, frame::show, keys::KeyChoice};
use crate::{
    protocol::{
        Code, Error, Result,
        ops::signing::{SignData, SignRpm, SignText},
    },
    web::upload::{self, FormFile, Job, Upload},
};

pub fn routes() -> Routes {
    Routes::default().get("/sign", sign_page).post("/sign", sign)
}

#[derive(Template)]
#[template(path = "sign.html")]
struct SignPage<'a> {
    v: &'a Visit,
    keys: KeyChoice,
}

async fn sign_page(v: Visit) -> Result<Response> {
    v.render(SignPage { v: &v, keys: KeyChoice::load(&v).await? })
}

async fn sign(v: Visit) -> Result<Response> {
    let key = v.input.required("key")?;
    let (job, suffix) = match v.input.text("kind") {
        "rpm" => {
            let (add, payload_signature) =
                (v.input.checked("add"), v.input.checked("payload_signature"));
            (Job::Rpm(SignRpm { key, add, payload_signature }), "")
        }
        "text" => (Job::Text(SignText { key }), ".asc"),
        "armored" => (Job::Data(SignData { key, armor: true }), ".asc"),
        "binary" => (Job::Data(SignData { key, armor: false }), ".sig"),
        _ => return Err(Error::invalid("Choose what to make.").field("kind")),
    };
    let FormFile { name, file } = v.file()?;
    let signed = upload::sign(&v.app, &v.caller, job, Upload::of(&v.app, file)).await;
    if let Err(Error { code: Code::ApprovalRequired, approval: Some(id), .. }) = &signed {
        let notice = "This needs approval. Once it is approved, send the same file again.";
        return v.done(format!("/approvals/{id}"), notice);
    }
    let signed = signed.map_err(by_its_field)?;
    Ok((show::attachment(&format!("{name}{suffix}")), signed).into_response())
}

/// The API's uploads have no fields, so its errors name none.
pub fn by_its_field(error: Error) -> Error {
    match error.code {
        _ if error.field.is_some() => error,
        Code::CorruptRpm | Code::InvalidInput | Code::TooLarge => error.field("file"),
        Code::KeyNotFound | Code::KeyDisabled | Code::KeyFrozen | Code::KeyExpired => {
            error.field("key")
        }
        _ => error,
    }
}
