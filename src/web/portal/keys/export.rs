//! Exporting a private key from its Settings tab, as a download that is encrypted with a passphrase
//! of the key admin's choice.

use axum::response::{IntoResponse, Response};

use super::KeyPage;
use crate::{
    protocol::{Error, KeyName, Result, ops::keys::ExportKey},
    web::portal::{Routes, Visit, frame::show},
};

pub fn routes() -> Routes {
    Routes::default().post("/key/{key}/export", export)
}

async fn export(v: Visit) -> Result<Response> {
    let key: KeyName = v.param("key")?;
    let end = if KeyPage::load(&v).await?.is_x509() { "pem" } else { "asc" };
    let file = show::attachment(&format!("{key}.secret.{end}"));
    let export = ExportKey { key, export_passphrase: v.input.new_secret("export_passphrase")? };
    match v.call(export).await {
        Err(Error { approval: Some(id), .. }) => {
            v.done(format!("/approvals/{id}"), "This needs approval. Then export it again.")
        }
        armored => Ok((file, armored?.expose().to_owned()).into_response()),
    }
}
