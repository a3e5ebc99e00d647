//! The end of a key's life: making its successor, retiring it, and revoking it.

use axum::{extract::State, http::StatusCode};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::{
    formats::openpgp::Algorithm,
    protocol::{
        KeyName, Label, Passphrase, Result, Secret, Time,
        ops::{
            keys::Key,
            rotation::{RetireKey, RevokeKey, RevokedKey, RotateKey, Rotation, Successor},
        },
    },
    web::{
        App,
        api::{
            Routes,
            caller::Api,
            extract::{Json, Path},
            invites::InviteLink,
        },
        problem::Problem,
    },
};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(rotate_key))
        .routes(routes!(retire_key))
        .routes(routes!(revoke_key))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewSuccessor {
    name: KeyName,
    /// The key admin's own, for the old key.
    passphrase: Option<Passphrase>,
    /// The key admin's passphrase for the successor.
    new_passphrase: Passphrase,
    /// The old key's, unless given.
    algorithm: Option<Algorithm>,
    /// The old key's, unless given.
    user_id: Option<String>,
    /// Never, unless given.
    expires: Option<Time>,
    /// The successor is kept where the old key is, unless a server admin names an HSM.
    hsm: Option<String>,
    hsm_pin: Option<Secret>,
    /// Adopts that HSM's key with this label.
    hsm_key: Option<Label>,
    /// The old key's HSM is gone for good. The successor is not certified, and is kept in the vault
    /// unless `hsm` is given.
    #[serde(default)]
    hsm_lost: bool,
}

#[derive(Serialize, ToSchema)]
struct Rotated {
    /// The successor.
    key: Key,
    /// False if the old key is revoked or lost, or its primary key is offline.
    certified: bool,
    /// One for each of the old key's other users. They are shown this once.
    invites: Vec<InviteLink>,
}

/// Make a key's successor
///
/// It takes over the old key's rules, and `/keys/OLD.asc` then publishes both. The old key signs
/// until it is retired.
#[utoipa::path(post, path = "/api/v1/keys/{key}/successor", tag = "Keys",
    params(("key" = KeyName, Path)), request_body = NewSuccessor,
    responses((status = 201, description = "The successor, and its invites", body = Rotated),
        (status = 202, description = "It waits for approval", body = Problem,
            content_type = "application/problem+json")))]
async fn rotate_key(
    State(app): State<App>,
    api: Api,
    Path(key): Path<KeyName>,
    Json(wanted): Json<NewSuccessor>,
) -> Result<(StatusCode, Json<Rotated>)> {
    let NewSuccessor { name, algorithm, user_id, expires, hsm, hsm_key, hsm_lost, .. } = wanted;
    let successor = Successor { name, algorithm, user_id, expires, hsm, hsm_key, hsm_lost };
    let rotate = RotateKey {
        key,
        successor,
        new_passphrase: wanted.new_passphrase,
        hsm_pin: wanted.hsm_pin,
    };
    let Rotation { key, certified, invites } =
        api.with_passphrase(wanted.passphrase).call(rotate).await?;
    let invites = invites.into_iter().map(|invite| InviteLink::new(&app, invite)).collect();
    Ok((StatusCode::CREATED, Json(Rotated { key, certified, invites })))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Retirement {
    /// The key admin's own.
    passphrase: Option<Passphrase>,
}

/// Retire a key
///
/// It never signs again. It stays published, and its signatures stay good.
#[utoipa::path(put, path = "/api/v1/keys/{key}/retired", tag = "Keys",
    params(("key" = KeyName, Path)), request_body = Retirement,
    responses((status = 200, description = "The retired key", body = Key),
        (status = 202, description = "It waits for approval", body = Problem,
            content_type = "application/problem+json")))]
async fn retire_key(
    api: Api,
    Path(key): Path<KeyName>,
    Json(Retirement { passphrase }): Json<Retirement>,
) -> Result<Json<Key>> {
    api.with_passphrase(passphrase).call(RetireKey { key }).await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Compromise {
    /// The key admin's own.
    passphrase: Option<Passphrase>,
    /// From when it may have been in other hands. Its creation, unless given.
    #[serde(default, deserialize_with = "crate::protocol::typed::time::optional_past")]
    since: Option<Time>,
    /// An armored revocation certificate, for a key whose primary is offline.
    certificate: Option<String>,
}

/// Revoke a compromised key
///
/// Its revocation is published with it, which voids all of its signatures. This cannot be undone.
/// A key that requires approval is frozen at once, and revoked by the last approval.
#[utoipa::path(put, path = "/api/v1/keys/{key}/revoked", tag = "Keys",
    params(("key" = KeyName, Path)), request_body = Compromise,
    responses((status = 200, description = "The key, and what it signed", body = RevokedKey),
        (status = 202, description = "It waits for approval", body = Problem,
            content_type = "application/problem+json")))]
async fn revoke_key(
    api: Api,
    Path(key): Path<KeyName>,
    Json(Compromise { passphrase, since, certificate }): Json<Compromise>,
) -> Result<Json<RevokedKey>> {
    api.with_passphrase(passphrase).call(RevokeKey { key, since, certificate }).await.map(Json)
}
