//! Workloads: CI jobs that hold no secret. A job exchanges its provider's ID token for a signing
//! token that lasts minutes, and the vault opens the unattended key for it.

mod claims;
mod exchange;
mod id_token;
mod issuers;
mod manage;
mod rights;
mod signatures;
mod trust_rule;

pub use issuers::Issuers;
pub use rights::{WorkloadRights, authenticate};

use super::{
    db::{Row, Sql, args},
    dispatch::{Handler, handler},
    rules,
};
use crate::protocol::{
    Error, Result, Time,
    ops::workloads::{
        CreateWorkload, DeleteWorkload, ExchangeIdToken, GetWorkload, ListWorkloads, Provider,
        Workload,
    },
};

pub const PREFIX: &str = "chw";

pub(super) const OPERATIONS: &[Handler] = &[
    handler::<CreateWorkload>(),
    handler::<DeleteWorkload>(),
    handler::<ExchangeIdToken>(),
    handler::<GetWorkload>(),
    handler::<ListWorkloads>(),
];

macro_rules! workloads_where {
    ($rest:literal) => {
        concat!(
            "SELECT workloads.*, keys.name AS key_name, users.name AS user_name FROM workloads \
             JOIN keys ON keys.id = key_id JOIN users ON users.id = user_id \
             WHERE keys.deleted IS NULL AND ",
            $rest,
            " ORDER BY workloads.created, workloads.id"
        )
    };
}
use workloads_where;

fn read(row: &Row) -> Result<Workload> {
    let provider = Provider::named(&row.get::<String>("provider")?);
    Ok(Workload {
        id: row.get("id")?,
        name: row.get("name")?,
        key: row.get("key_name")?,
        user: row.get("user_name")?,
        provider: provider.ok_or_else(|| Error::internal("a workload has an unknown provider"))?,
        issuer: row.get("issuer")?,
        jwks_url: row.get("jwks_url")?,
        audience: row.get("audience")?,
        claims: row.get("claims")?,
        minutes: row.get("minutes")?,
        rules: rules::read(row)?,
        created: row.get("created")?,
        last_used: row.get("last_used")?,
    })
}

/// Rows stay for an hour more, so that an instance whose clock is behind still finds them.
pub async fn sweep(sql: &Sql, now: Time) -> Result<()> {
    let past = now.plus(-Time::HOUR);
    sql.execute("DELETE FROM workload_tokens WHERE expires < $1", args![past]).await?;
    sql.execute("DELETE FROM used_id_tokens WHERE expires < $1", args![past]).await?;
    let stale = now.plus(-issuers::USABLE);
    sql.execute("DELETE FROM issuer_keys WHERE fetched < $1", args![stale]).await.map(drop)
}
