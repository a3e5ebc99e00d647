//! Recognising a workload's signing token. It holds no wrap: the master key opens the key anew for
//! each signature, so turning unattended off stops it at once.

use std::{collections::BTreeMap, sync::LazyLock};

use sqlx::AssertSqlSafe;

use crate::{
    protocol::{Error, Id, Result, Secret, Time},
    vault::{
        call::{Actor, Call, Via, WorkloadRights, unknown_caller},
        db::{
            Row, Sql, args,
            authentic::tables::{USERS, WORKLOAD_TOKENS, WORKLOADS},
        },
        identity::UserRow,
        keyring::Bearer,
    },
};

pub const PREFIX: &str = "chw";

/// The token, its workload and that one's user, in one query since every signature needs them.
static QUERY: LazyLock<String> = LazyLock::new(|| {
    format!(
        "SELECT users.*, {}, {} FROM workload_tokens JOIN workloads ON workloads.id = workload_id \
         JOIN users ON users.id = user_id WHERE workload_tokens.id = $1",
        WORKLOAD_TOKENS.prefixed("token_"),
        WORKLOADS.prefixed("workload_"),
    )
});

pub async fn authenticate(call: &mut Call, token: &Secret) -> Result<Actor> {
    call.event.credential = "workload".to_owned();
    let unknown = || unknown_caller("This token has expired, or its workload was removed.");
    let token = Bearer::parse(PREFIX, token).ok_or_else(unknown)?;
    let row = call.db().first(AssertSqlSafe(QUERY.as_str()), args![token.id]).await?;
    let row = row.ok_or_else(unknown)?;
    if !token.secret.matches(&row.get::<String>("token_verifier")?)? {
        return Err(unknown());
    }
    if !is_one_authentic_chain(call.db(), &row)? {
        return Err(unknown());
    }
    let (user, id): (_, Id) = (UserRow::read(&row)?, row.get("workload_id")?);
    call.event.credential = format!("workload:{id}");
    let mut origin: BTreeMap<String, String> = row.get("token_origin")?;
    origin.insert("workload".to_owned(), row.get("workload_name")?);
    call.note_origin(origin);
    let expires: Time = row.get("token_expires")?;
    if expires <= call.now {
        let message = format!("This token expired at {expires}. Exchange a new ID token.");
        return Err(unknown_caller(&message));
    }
    require_enabled(&user)?;
    let (rules, key_id) = (row.get("workload_rules")?, row.get("workload_key_id")?);
    Ok(user.actor(Via::Workload(WorkloadRights { id, rules, key_id })))
}

/// The join is the database's word too, so the rows must also be seen to belong together.
fn is_one_authentic_chain(sql: &Sql, row: &Row) -> Result<bool> {
    WORKLOAD_TOKENS.evidence_from(row, "token_")?.require(sql)?;
    WORKLOADS.evidence_from(row, "workload_")?.require(sql)?;
    USERS.evidence(row)?.require(sql)?;
    let same = |one, other| Ok::<_, Error>(row.get::<Id>(one)? == row.get(other)?);
    Ok(same("token_workload_id", "workload_id")? && same("workload_user_id", "id")?)
}

pub fn require_enabled(user: &UserRow) -> Result<()> {
    if user.disabled {
        return Err(unknown_caller(
            "The user who added this workload is disabled. Another key admin can add it again.",
        ));
    }
    Ok(())
}
