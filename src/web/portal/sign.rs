//! Signing a file from the browser, by the same path as the API's uploads.

use askama::Template;
use axum::response::{IntoResponse, Response};

use super::{
    Routes, Visit,
    frame::{Field, show},
    keys::KeyChoice,
};
use crate::{
    formats::FileType,
    protocol::{
        Code, Error, KeyName, Result,
        kinds::{KeyFormat, Product, SignRequest},
        ops::{keys::GetKey, signing::SignOperation},
    },
    web::upload::{self, FormFile, Upload},
};

const BY_CONTENT: &str = "auto";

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
        let hint = "A package, a program or a kernel module is signed itself. Any other file gets \
            an armored signature beside it.";
        let first = field.value(BY_CONTENT).choice(BY_CONTENT, "What suits the file", hint);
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
    let FormFile { name, file } = v.file()?;
    let mut upload = Upload::of(&v.app, file);
    let kind = match v.input.text("kind") {
        BY_CONTENT => suitable(&v, &key, &mut upload).await?,
        chosen => chosen,
    };
    let chosen = products().find(|(_, product)| product.value == kind);
    let (operation, Product { flags, suffix, .. }) =
        chosen.ok_or_else(|| Error::invalid("Choose what to make.").field("kind"))?;
    let is_ticked =
        |name: &str| checkboxes(operation).any(|(own, ..)| own == name && v.input.checked(name));
    let wanted = SignRequest::new(operation, key, |flag| flags.contains(&flag) || is_ticked(flag));
    let signed = upload::sign(&v.app, &v.caller, wanted, upload).await;
    if let Err(Error { code: Code::ApprovalRequired, approval: Some(id), .. }) = &signed {
        let notice = "This needs approval. Once it is approved, send the same file again.";
        return v.done(format!("/approvals/{id}"), notice);
    }
    let signed = signed.map_err(by_its_field)?;
    Ok((show::attachment(&format!("{name}{suffix}")), signed).into_response())
}

/// The product for this key and file. A key of the wrong format is left for the vault to name.
async fn suitable(v: &Visit, key: &KeyName, upload: &mut Upload) -> Result<&'static str> {
    let key = v.call(GetKey { key: key.clone() }).await.map_err(by_its_field)?;
    Ok(match (FileType::starting(&upload.peek(FileType::START).await?), key.format) {
        (Some(FileType::Package), KeyFormat::OpenPgp) => "rpm",
        (Some(FileType::Package), KeyFormat::X509) => "ima",
        (Some(FileType::Program), _) => "pe",
        (Some(FileType::Module), _) => "module",
        (None, KeyFormat::OpenPgp) => "armored",
        (None, KeyFormat::X509) => {
            let message = "An X.509 key signs programs, kernel modules and the files in packages, \
                and this is none of those. For a compressed module, use `chancery sign module`.";
            return Err(Error::invalid(message).field("file"));
        }
    })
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
