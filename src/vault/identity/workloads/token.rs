//! Recognising a workload's signing token. It holds no wrap: the master key opens the key anew for
//! each signature, so turning unattended off stops it at once.

use std::collections::BTreeMap;

use crate::{
    protocol::{Id, Result, Secret, Time},
    vault::{
        call::{Actor, Call, Via, WorkloadRights, unknown_caller},
        db::args,
        identity::UserRow,
        keyring::Bearer,
    },
};

pub const PREFIX: &str = "chw";

pub async fn authenticate(call: &mut Call, token: &Secret) -> Result<Actor> {
    call.event.credential = "workload".to_owned();
    let unknown = || unknown_caller("This token has expired, or its workload was removed.");
    let token = Bearer::parse(PREFIX, token).ok_or_else(unknown)?;
    let query = "SELECT users.*, workloads.name AS label, workload_id, key_id, rules, verifier, \
        origin, expires FROM workload_tokens JOIN workloads ON workloads.id = workload_id \
        JOIN users ON users.id = user_id WHERE workload_tokens.id = $1";
    let row = call.db().first(query, args![token.id]).await?.ok_or_else(unknown)?;
    if !token.secret.matches(&row.get::<String>("verifier")?)? {
        return Err(unknown());
    }
    let (user, id): (_, Id) = (UserRow::read(&row)?, row.get("workload_id")?);
    call.event.credential = format!("workload:{id}");
    let mut origin: BTreeMap<String, String> = row.get("origin")?;
    origin.insert("workload".to_owned(), row.get("label")?);
    call.note_origin(origin);
    let expires: Time = row.get("expires")?;
    if expires <= call.now {
        let message = format!("This token expired at {expires}. Exchange a new ID token.");
        return Err(unknown_caller(&message));
    }
    require_enabled(&user)?;
    let rights = WorkloadRights { id, rules: row.get("rules")?, key_id: row.get("key_id")? };
    Ok(user.actor(Via::Workload(rights)))
}

pub fn require_enabled(user: &UserRow) -> Result<()> {
    if user.disabled {
        return Err(unknown_caller(
            "The user who added this workload is disabled. Another key admin can add it again.",
        ));
    }
    Ok(())
}
