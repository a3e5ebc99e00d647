//! A key's settings: one's own passphrase, its expiry and name, disabling and deleting it.

use askama::Template;
use axum::response::Response;

use super::KeyPage;
use crate::{
    protocol::{
        Error, KeyName, Result,
        ops::{
            grants::ReplacePassphrase,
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
    let ended = v.call(ReplacePassphrase { key, new_passphrase }).await?.listed();
    if ended.is_empty() {
        return v.done(v.page(), "Your passphrase is changed.");
    }
    let ended: Vec<_> = ended.iter().map(|(what, names)| format!("{what} ({names})")).collect();
    let cause = "Somebody else chose the old one, so what was made under it has ended";
    v.done(v.page(), format!("Your passphrase is changed. {cause}: {}.", ended.join(", ")))
}

async fn set_expiry(v: Visit) -> Result<Response> {
    let set = SetKeyExpiry { key: v.param("key")?, expires: v.input.optional("expires")? };
    match v.call(set).await {
        Ok(_) => v.done(v.page(), "The expiry is changed. Publish the public key again."),
        Err(error) => waits(&v, error, "Once it is approved, set the same expiry again."),
    }
}

async fn rename(v: Visit) -> Result<Response> {
    let changes = KeyChanges { name: Some(v.input.required("name")?), ..KeyChanges::default() };
    let name = match v.call(UpdateKey { key: v.param("key")?, changes }).await {
        Ok(key) => key.name,
        Err(error) => return waits(&v, error, "The last approval renames the key."),
    };
    v.done(format!("/key/{name}/settings"), format!("The key is now named {name}."))
}

async fn set_disabled(v: Visit, disabled: bool) -> Result<Response> {
    let changes = KeyChanges { disabled: Some(disabled), ..KeyChanges::default() };
    v.call(UpdateKey { key: v.param("key")?, changes }).await?;
    v.done(v.page(), if disabled { "The key is disabled." } else { "The key signs again." })
}

async fn delete(v: Visit) -> Result<Response> {
    let key: KeyName = v.param("key")?;
    v.input.confirms(&key)?;
    match v.call(DeleteKey { key: key.clone() }).await {
        Ok(()) => v.done("/keys", format!("The key {key} is deleted.")),
        Err(error) => waits(&v, error, "The last approval deletes the key."),
    }
}

/// Leads to the request, if that is all that stands in the way.
pub(super) fn waits(v: &Visit, error: Error, then: &str) -> Result<Response> {
    let Some(id) = &error.approval else { return Err(error) };
    v.done(format!("/approvals/{id}"), format!("This waits for approval. {then}"))
}
