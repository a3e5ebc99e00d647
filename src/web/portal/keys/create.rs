//! Generating a key, importing one, and adopting one that is in an HSM.

use askama::Template;
use axum::response::Response;
use base64::{Engine, prelude::BASE64_STANDARD};

use crate::{
    protocol::{
        Error, Result, Secret,
        kinds::{KeyFormat, KeyPurpose},
        ops::{hsms::HsmStatus, keys::CreateKey},
    },
    web::portal::{Routes, Visit, frame::Field, hsms},
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/keys/new", |v| form(v, Way::Generate))
        .post("/keys/new", generate)
        .get("/keys/import", |v| form(v, Way::Import))
        .post("/keys/import", import)
        .get("/keys/adopt", |v| form(v, Way::Adopt))
        .post("/keys/adopt", adopt)
}

#[derive(Clone, Copy, PartialEq)]
enum Way {
    Generate,
    Import,
    Adopt,
}

#[derive(Template)]
#[template(path = "keys/new.html")]
struct NewKey<'a> {
    v: &'a Visit,
    way: Way,
    format: KeyFormat,
    hsms: Vec<HsmStatus>,
}

impl NewKey<'_> {
    fn purposes(&self, field: Field) -> Field {
        let offer = |field: Field, it: KeyPurpose| field.choice(it.name, it.label, it.hint);
        KeyPurpose::all_for(self.format).fold(field, offer)
    }

    fn is_x509(&self) -> bool {
        self.format == KeyFormat::X509
    }

    /// What keeps the format when the visitor goes to another tab.
    fn query(&self) -> &'static str {
        if self.is_x509() { "?format=x509" } else { "" }
    }
}

async fn form(v: Visit, way: Way) -> Result<Response> {
    v.require_admin()?;
    let format = v.input.optional("format")?.unwrap_or_default();
    v.render(NewKey { v: &v, way, format, hsms: hsms::states(&v).await? })
}

async fn generate(v: Visit) -> Result<Response> {
    let wanted = CreateKey {
        algorithm: v.input.optional("algorithm")?,
        user_id: v.input.optional("user_id")?,
        expires: v.input.optional("expires")?,
        ..common(&v)?
    };
    let key = v.call(wanted).await?;
    v.done(format!("/key/{}", key.name), format!("The key {} is ready.", key.name))
}

async fn import(v: Visit) -> Result<Response> {
    let file = v.input.bytes("secret_key_file");
    let secret_key: Secret = match (v.input.secret("secret_key"), file.is_empty()) {
        (Some(pasted), true) => pasted,
        (None, false) => BASE64_STANDARD.encode(file).into(),
        _ => {
            let message = "Either choose a file or paste the key.";
            return Err(Error::invalid(message).field("secret_key"));
        }
    };
    let wanted = CreateKey {
        secret_key: Some(secret_key),
        secret_key_passphrase: v.input.secret("secret_key_passphrase"),
        repair: v.input.checked("repair"),
        ..common(&v)?
    };
    let key = v.call(wanted).await.map_err(|error| match error.field.as_deref() {
        Some("secret_key") if !file.is_empty() => error.field("secret_key_file"),
        _ => error,
    })?;
    v.done(format!("/key/{}", key.name), format!("The key {} is imported.", key.name))
}

async fn adopt(v: Visit) -> Result<Response> {
    let wanted = CreateKey {
        hsm_key: Some(v.input.required("hsm_key")?),
        repair: v.input.checked("repair"),
        user_id: v.input.optional("user_id")?,
        ..common(&v)?
    };
    let key = v.call(wanted).await?;
    v.done(format!("/key/{}", key.name), format!("The key {} is adopted.", key.name))
}

fn common(v: &Visit) -> Result<CreateKey> {
    let named = CreateKey::named(v.input.required("name")?, v.input.new_secret("passphrase")?);
    let unknown = || Error::invalid("Choose what the key is for.").field("purpose");
    let operations = match v.input.text("purpose") {
        "" => None,
        name => KeyPurpose::named(name).ok_or_else(unknown)?.into_operations(),
    };
    let (hsm, hsm_pin) = (v.input.optional("hsm")?, v.input.secret("hsm_pin"));
    let certificate = Some(v.input.bytes("certificate")).filter(|file| !file.is_empty());
    Ok(CreateKey {
        format: v.input.optional("format")?.unwrap_or_default(),
        subject: v.input.optional("subject")?,
        certificate: certificate.map(|file| BASE64_STANDARD.encode(file)),
        operations,
        exportable: v.input.checked("exportable"),
        hsm,
        hsm_pin,
        ..named
    })
}
