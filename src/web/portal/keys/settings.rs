//! A key's settings: one's own passphrase, its expiry and name, disabling and deleting it.

use askama::Template;
use axum::response::Response;

use super::KeyPage;
use crate::{
    protocol::{
        KeyName, Result,
        ops::{
            grants::ChangePassphrase,
            keys::{DeleteKey, KeyChanges, SetKeyExpiry, UpdateKey},
        },
    },
    web::portal::{Routes, Visit},
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/key/{key}/settings", page)
        .post("/key/{key}/passphrase", change_passphrase)
        .post("/key/{key}/expiry", set_expiry)
        .post("/key/{key}/rename", rename)
        .post("/key/{key}/disable", |v| set_disabled(v, true))
        .post("/key/{key}/enable", |v| set_disabled(v, false))
        .post("/key/{key}/delete", delete)
}

#[derive(Template)]
#[template(path = "keys/settings.html")]
struct Settings<'a> {
    v: &'a Visit,
    k: KeyPage,
}

async fn page(v: Visit) -> Result<Response> {
    v.render(Settings { v: &v, k: KeyPage::load(&v).await? })
}

async fn change_passphrase(v: Visit) -> Result<Response> {
    let (key, new_passphrase) = (v.param("key")?, v.input.new_secret("new_passphrase")?);
    v.call(ChangePassphrase { key, new_passphrase }).await?;
    v.done(v.page(), "Your passphrase is changed. Your tokens go on working.")
}

async fn set_expiry(v: Visit) -> Result<Response> {
    v.call(SetKeyExpiry { key: v.param("key")?, expires: v.input.optional("expires")? }).await?;
    v.done(v.page(), "The expiry is changed. Publish the public key again.")
}

async fn rename(v: Visit) -> Result<Response> {
    let changes = KeyChanges { name: Some(v.input.required("name")?), ..KeyChanges::default() };
    let key = v.call(UpdateKey { key: v.param("key")?, changes }).await?;
    v.done(format!("/key/{}/settings", key.name), format!("The key is now named {}.", key.name))
}

async fn set_disabled(v: Visit, disabled: bool) -> Result<Response> {
    let changes = KeyChanges { disabled: Some(disabled), ..KeyChanges::default() };
    v.call(UpdateKey { key: v.param("key")?, changes }).await?;
    v.done(v.page(), if disabled { "The key is disabled." } else { "The key signs again." })
}

async fn delete(v: Visit) -> Result<Response> {
    let key: KeyName = v.param("key")?;
    v.input.confirms(&key)?;
    v.call(DeleteKey { key: key.clone() }).await?;
    v.done("/keys", format!("The key {key} is deleted."))
}
