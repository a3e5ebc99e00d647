//! A stored request. Its state is worked out as it is read, so that the vote of someone who has
//! since been demoted or disabled no longer counts.

use serde::{Deserialize, Serialize};

use crate::{
    protocol::{
        Code, Error, Id, Result, Time,
        ops::approvals::{Approval, ApprovalState, Purpose},
    },
    vault::db::{Row, Sql, args, json_column},
};

/// The votes that count for the request in `approvals`.
macro_rules! counted_votes {
    () => {
        "FROM votes JOIN users AS voters ON voters.id = votes.user_id \
         JOIN grants ON grants.key_id = votes.key_id AND grants.user_id = votes.user_id \
         WHERE votes.approval_id = approvals.id AND key_admin = 1 AND voters.disabled = 0"
    };
}
pub(super) use counted_votes;

macro_rules! approvals_where {
    ($($rest:expr),*) => {
        concat!(
            "SELECT approvals.*, keys.name AS key_name, users.name AS user_name, \
             (SELECT string_agg(voters.name, ' ') ",
            $crate::vault::policy::approvals::row::counted_votes!(),
            ") AS voters FROM approvals JOIN keys ON keys.id = approvals.key_id \
             JOIN users ON users.id = approvals.user_id WHERE keys.deleted IS NULL AND ",
            $($rest),*
        )
    };
}
pub(super) use approvals_where;

#[derive(Deserialize, Serialize)]
#[serde(tag = "version")]
pub enum StoredPurpose {
    #[serde(rename = "1")]
    V1 { purpose: Purpose },
}
json_column!(StoredPurpose);

pub struct ApprovalRow {
    pub key_id: Id,
    pub user_id: Id,
    pub holder: String,
    /// Its `can_approve` is false: that depends on who asks.
    pub info: Approval,
}

impl ApprovalRow {
    pub async fn find(sql: &Sql, id: &Id, now: Time) -> Result<Self> {
        let row = sql.first(approvals_where!("approvals.id = $1"), args![id]).await?;
        Self::read(&row.ok_or_else(missing)?, now)
    }

    pub fn read(row: &Row, now: Time) -> Result<Self> {
        let voters = row.get::<Option<String>>("voters")?.unwrap_or_default();
        let mut approved_by =
            voters.split_whitespace().map(str::parse).collect::<Result<Vec<_>>>()?;
        approved_by.sort();
        let (needed, expires): (i64, Time) = (row.get("needed")?, row.get("expires")?);
        let state = match row.get::<Option<String>>("closed")?.as_deref() {
            Some("used") => ApprovalState::Used,
            Some("rejected") => ApprovalState::Rejected,
            Some(_) => ApprovalState::Withdrawn,
            None if expires <= now => ApprovalState::Expired,
            None if approved_by.len() as i64 >= needed => ApprovalState::Approved,
            None => ApprovalState::Pending,
        };
        let StoredPurpose::V1 { purpose } = row.get("purpose")?;
        let info = Approval {
            id: row.get("id")?,
            key: row.get("key_name")?,
            state,
            purpose,
            requester: row.get("user_name")?,
            credential: row.get("credential")?,
            origin: row.get("origin")?,
            files: row.get("files")?,
            needed,
            approved_by,
            closed_by: row.get("closed_by")?,
            created: row.get("created")?,
            expires,
            can_approve: false,
        };
        let (key_id, user_id) = (row.get("key_id")?, row.get("user_id")?);
        Ok(Self { key_id, user_id, holder: row.get("holder")?, info })
    }
}

/// Ends a request as used, rejected or withdrawn.
pub async fn close(tx: &Sql, id: &Id, state: ApprovalState, by: Option<&str>) -> Result<()> {
    let statement = "UPDATE approvals SET closed = $1, closed_by = $2 WHERE id = $3";
    tx.execute(statement, args![state.name(), by, id]).await.map(drop)
}

/// Another's request reads as none.
pub fn missing() -> Error {
    Error::new(Code::NotFound, "You have no request for approval with that id.")
}
