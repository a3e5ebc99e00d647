//! Exporting a key, and undeleting one.

use askama::Template;
use axum::response::{IntoResponse, Response};

use crate::{
    protocol::{
        Error, KeyName, Page, Result,
        ops::custody::{DeletedKey, ExportKey, ListDeletedKeys, UndeleteKey},
    },
    web::portal::{Routes, Visit, frame::show},
};

pub fn routes() -> Routes {
    Routes::default()
        .post("/key/{key}/export", export)
        .get("/keys/deleted", deleted)
        .post("/keys/deleted/{id}/undelete", undelete)
}

async fn export(v: Visit) -> Result<Response> {
    let key: KeyName = v.param("key")?;
    let file = show::attachment(&format!("{key}.secret.asc"));
    let export = ExportKey { key, export_passphrase: v.input.new_secret("export_passphrase")? };
    match v.call(export).await {
        Err(Error { approval: Some(id), .. }) => {
            v.done(format!("/approvals/{id}"), "This needs approval. Then export it again.")
        }
        armored => Ok((file, armored?.expose().to_owned()).into_response()),
    }
}

#[derive(Template)]
#[template(path = "keys/deleted.html")]
struct Deleted<'a> {
    v: &'a Visit,
    keys: Page<DeletedKey>,
}

async fn deleted(v: Visit) -> Result<Response> {
    let list = ListDeletedKeys { cursor: v.input.optional("cursor")?, ..Default::default() };
    v.render(Deleted { v: &v, keys: v.call(list).await? })
}

async fn undelete(v: Visit) -> Result<Response> {
    let key = v.call(UndeleteKey { id: v.param("id")?, name: v.input.optional("name")? }).await?;
    v.done(format!("/key/{}", key.name), "The key is back, with its grants and tokens.")
}
