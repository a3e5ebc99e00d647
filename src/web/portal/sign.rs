//! Signing a file from the browser, by the same path as the API's uploads.

use askama::Template;
use axum::response::{IntoResponse, Response};

use super::{
    Routes, Visit,
    frame::{Field, show},
    keys::KeyChoice,
};
use crate::{
    protocol::{
        Code, Error, Result,
        kinds::{Product, SignRequest},
        ops::signing::SignOperation,
    },
    web::upload::{self, FormFile, Upload},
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

impl SignPage<'_> {
    /// Sigul has only some of the kinds.
    fn products(&self, field: Field) -> Field {
        let offered =
            products().filter(|(operation, _)| self.v.app.adapter.supports(operation.name()));
        let first = products().take(1).fold(field, |field, (_, it)| field.value(it.value));
        offered.fold(first, |field, (_, it)| field.choice(it.value, it.label, it.hint))
    }

    /// For each kind that has checkboxes, its name and those.
    fn options(&self) -> Vec<(String, Vec<Checkbox>)> {
        let options = SignOperation::ALL.map(|operation| {
            (operation.kind().short_label.to_lowercase(), Vec::from_iter(checkboxes(operation)))
        });
        options.into_iter().filter(|(_, checkboxes)| !checkboxes.is_empty()).collect()
    }
}

/// A flag's name, label and hint.
type Checkbox = (&'static str, &'static str, &'static str);

fn checkboxes(operation: SignOperation) -> impl Iterator<Item = Checkbox> {
    let flags = operation.kind().flags.iter();
    flags.filter_map(|flag| flag.checkbox.map(|(label, hint)| (flag.name, label, hint)))
}

fn products() -> impl Iterator<Item = (SignOperation, &'static Product)> {
    let of =
        |operation: SignOperation| operation.kind().products.iter().map(move |it| (operation, it));
    SignOperation::ALL.into_iter().flat_map(of)
}

async fn sign_page(v: Visit) -> Result<Response> {
    v.render(SignPage { v: &v, keys: KeyChoice::load(&v).await? })
}

async fn sign(v: Visit) -> Result<Response> {
    let key = v.input.required("key")?;
    let chosen = products().find(|(_, product)| product.value == v.input.text("kind"));
    let (operation, Product { flags, suffix, .. }) =
        chosen.ok_or_else(|| Error::invalid("Choose what to make.").field("kind"))?;
    let is_ticked =
        |name: &str| checkboxes(operation).any(|(own, ..)| own == name && v.input.checked(name));
    let wanted = SignRequest::new(operation, key, |flag| flags.contains(&flag) || is_ticked(flag));
    let FormFile { name, file } = v.file()?;
    let signed = upload::sign(&v.app, &v.caller, wanted, Upload::of(&v.app, file)).await;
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
        Code::KeyNotFound
        | Code::KeyDisabled
        | Code::KeyFrozen
        | Code::KeyExpired
        | Code::KeyRetired
        | Code::KeyRevoked => error.field("key"),
        _ => error,
    }
}
