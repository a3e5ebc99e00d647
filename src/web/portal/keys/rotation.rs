//! A key's Rotation tab: making its successor and retiring it. A page of its own leads through
//! revoking it, and then lists what it signed.

use askama::Template;
use axum::response::Response;

use super::{KeyPage, settings::waits};
use crate::{
    protocol::{
        Error, KeyName, Page, Result, Time,
        ops::{
            audit::{AuditRow, ListAudit},
            hsms::HsmStatus,
            rotation::{RetireKey, RevokeKey, RotateKey, Rotation, Successor},
        },
        typed,
    },
    web::portal::{Routes, Visit, frame::show, hsms},
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/key/{key}/rotation", tab)
        .post("/key/{key}/rotate", rotate)
        .post("/key/{key}/retire", retire)
        .get("/key/{key}/revoke", revocation)
        .post("/key/{key}/revoke", revoke)
}

async fn overseen(v: &Visit) -> Result<KeyPage> {
    let k = KeyPage::load(v).await?;
    let refusal = || Error::forbidden(format!("Only a key admin of {} may do this.", k.key.name));
    if k.oversees { Ok(k) } else { Err(refusal()) }
}

#[derive(Template)]
#[template(path = "keys/rotation.html")]
struct Tab<'a> {
    v: &'a Visit,
    k: KeyPage,
    /// Those that the visitor may choose.
    hsms: Vec<HsmStatus>,
}

async fn tab(v: Visit) -> Result<Response> {
    let k = overseen(&v).await?;
    let hsms = if v.is_admin() { hsms::states(&v).await? } else { Vec::new() };
    v.render(Tab { v: &v, k, hsms })
}

#[derive(Template)]
#[template(path = "keys/rotated.html")]
struct Rotated<'a> {
    v: &'a Visit,
    old: KeyName,
    new: Rotation,
}

async fn rotate(v: Visit) -> Result<Response> {
    let successor = Successor {
        name: v.input.required("name")?,
        algorithm: v.input.optional("algorithm")?,
        user_id: v.input.optional("user_id")?,
        expires: v.input.optional("expires")?,
        hsm: v.input.optional("hsm")?,
        hsm_key: None,
        hsm_lost: v.input.checked("hsm_lost"),
    };
    let (old, new_passphrase): (KeyName, _) =
        (v.param("key")?, v.input.new_secret("new_passphrase")?);
    let hsm_pin = v.input.secret("hsm_pin");
    match v.call(RotateKey { key: old.clone(), successor, new_passphrase, hsm_pin }).await {
        Ok(new) => v.render(Rotated { v: &v, old, new }),
        Err(error) => waits(&v, error, "Once it is approved, ask for the same successor again."),
    }
}

async fn retire(v: Visit) -> Result<Response> {
    let key: KeyName = v.param("key")?;
    v.input.confirms(&key)?;
    match v.call(RetireKey { key }).await {
        Ok(key) => v.done(v.page(), format!("The key {} is retired.", key.name)),
        Err(error) => waits(&v, error, "The last approval retires the key."),
    }
}

#[derive(Template)]
#[template(path = "keys/revoke.html")]
struct Revocation<'a> {
    v: &'a Visit,
    k: KeyPage,
    /// Once it is revoked: since when it is in doubt, and what it has signed from then on.
    signed: Option<(Time, Page<AuditRow>)>,
}

async fn revocation(v: Visit) -> Result<Response> {
    let (k, mut signed) = (overseen(&v).await?, None);
    if let Some(since) = k.key.compromised {
        let (cursor, all) =
            (v.input.optional("cursor")?, ListAudit::signatures(&k.key.name, since));
        signed = Some((since, v.call(ListAudit { cursor, limit: show::PAGE, ..all }).await?));
    }
    v.render(Revocation { v: &v, k, signed })
}

async fn revoke(v: Visit) -> Result<Response> {
    let key: KeyName = v.param("key")?;
    v.input.confirms(&key)?;
    let since = v.input.optional::<String>("since")?.as_deref().map(typed::time::past).transpose();
    let (since, certificate) =
        (since.map_err(|it| it.field("since"))?, v.input.optional("certificate")?);
    match v.call(RevokeKey { key: key.clone(), since, certificate }).await {
        Ok(done) if done.key.format.is_open_pgp() => {
            v.done(format!("/key/{key}/revoke"), "The revocation is published.")
        }
        Ok(_) => {
            v.done(format!("/key/{key}/revoke"), "The key is revoked. Machines still trust it.")
        }
        Err(error) => waits(&v, error, "The key is frozen, and the last approval revokes it."),
    }
}
