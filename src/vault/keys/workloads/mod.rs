//! Workloads: CI jobs that hold no secret. A job exchanges its provider's ID token for a signing
//! token that lasts minutes, and the vault opens the unattended key for it.

mod exchange;
mod given_keys;
mod manage;

use super::{KeyRow, unattended};
use crate::{
    protocol::{
        Error, Result, Time,
        ops::workloads::{
            CreateWorkload, DeleteWorkload, ExchangeIdToken, GetWorkload, ListWorkloads, Provider,
            SetWorkloadKeys, Workload,
        },
    },
    vault::{
        call::{Call, Handler, WorkloadRights, handler},
        db::{Row, Sql, args},
        identity::workloads::USABLE,
        keyring::KeySecret,
    },
};

pub(super) static OPERATIONS: &[Handler] = &[
    handler::<CreateWorkload>(),
    handler::<DeleteWorkload>(),
    handler::<ExchangeIdToken>(),
    handler::<GetWorkload>(),
    handler::<ListWorkloads>(),
    handler::<SetWorkloadKeys>(),
];

macro_rules! workloads_where {
    ($rest:literal) => {
        concat!(
            "SELECT workloads.*, keys.name AS key_name, users.name AS user_name FROM workloads \
             JOIN keys ON keys.id = key_id JOIN users ON users.id = user_id \
             WHERE keys.deleted IS NULL AND ",
            $rest,
            " ORDER BY workloads.serial, workloads.id"
        )
    };
}
use workloads_where;

/// The secret of the workload's key, which the master key opens anew for each signature.
pub fn unlock(call: &Call, workload: &WorkloadRights, key: &KeyRow) -> Result<KeySecret> {
    if key.id != workload.key_id {
        let name = &key.info.name;
        let message = format!("This token is for another key. Exchange one for {name}.");
        return Err(Error::forbidden(message));
    }
    unattended::unlock(call, key)
}

fn read(row: &Row) -> Result<Workload> {
    let provider = Provider::named(&row.get::<String>("provider")?);
    let (jwks_url, jwks) = given_keys::from_column(row.get("jwks_url")?);
    Ok(Workload {
        id: row.get("id")?,
        name: row.get("name")?,
        key: row.get("key_name")?,
        user: row.get("user_name")?,
        provider: provider.ok_or_else(|| Error::internal("a workload has an unknown provider"))?,
        issuer: row.get("issuer")?,
        jwks_url,
        jwks,
        audience: row.get("audience")?,
        claims: row.get("claims")?,
        minutes: row.get("minutes")?,
        rules: row.get("rules")?,
        created: row.get("created")?,
        last_used: row.get("last_used")?,
    })
}

/// Rows stay for an hour more, so that an instance whose clock is behind still finds them.
pub async fn sweep(sql: &Sql, now: Time) -> Result<()> {
    let past = now.plus(-Time::HOUR);
    sql.execute("DELETE FROM workload_tokens WHERE expires < $1", args![past]).await?;
    sql.execute("DELETE FROM used_id_tokens WHERE expires < $1", args![past]).await?;
    let stale = now.plus(-USABLE);
    sql.execute("DELETE FROM issuer_keys WHERE fetched < $1", args![stale]).await.map(drop)
}
