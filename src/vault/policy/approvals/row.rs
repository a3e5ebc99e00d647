//! A stored request. Its state is worked out as it is read, and is good for showing. Whatever acts
//! on an approval asks [`ApprovalRow::require_approved`], which believes only authentic rows.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::{
    protocol::{
        Code, Error, Id, Result, Time,
        ops::approvals::{Approval, ApprovalState, Purpose},
    },
    vault::db::{
        Row, Sql, args,
        authentic::{
            Evidence, fields,
            tables::{APPROVALS, VOTES},
        },
        json_column,
    },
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
    evidence: Evidence,
}

impl ApprovalRow {
    pub async fn find(sql: &Sql, id: &Id, now: Time) -> Result<Self> {
        let row = sql.first(approvals_where!("approvals.id = $1"), args![id]).await?;
        let found = Self::read(&row.ok_or_else(missing)?, now)?;
        if found.info.id == *id { Ok(found) } else { Err(missing()) }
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
        let evidence = APPROVALS.evidence(row)?;
        Ok(Self { key_id, user_id, holder: row.get("holder")?, info, evidence })
    }

    /// A server admin's request took no passphrase, so an approver who asked has yet to vote.
    pub fn may_be_approved_by(&self, user: &Id) -> bool {
        self.user_id != *user || self.info.purpose.is_asked_by_a_server_admin()
    }

    pub fn is_open(&self) -> bool {
        matches!(self.info.state, ApprovalState::Pending | ApprovalState::Approved)
    }

    /// Refuses unless the vault itself opened this request, and for this key.
    pub fn require_authentic(&self, sql: &Sql, key: &Id) -> Result<()> {
        self.evidence.require(sql)?;
        if self.key_id == *key { Ok(()) } else { Err(missing()) }
    }

    /// Refuses unless the vault itself took enough votes for the request as it is now.
    pub async fn require_approved(&self, sql: &Sql, key: &Id) -> Result<()> {
        self.require_authentic(sql, key)?;
        let Approval { id, files, needed, state, .. } = &self.info;
        let votes = VOTES.all(sql, fields![approval_id: id, key_id: key, files: files]).await?;
        let voters = votes.iter().map(|vote| vote.get::<Id>("user_id"));
        let voters = voters.collect::<Result<BTreeSet<_>>>()?;
        if *state == ApprovalState::Approved && voters.len() as i64 >= *needed {
            return Ok(());
        }
        let message = format!(
            "The database's rows of votes are not for the request {id} as it is now. Withdraw the \
             request, and ask again."
        );
        Err(Error::new(Code::UnauthenticRow, message))
    }
}

/// Ends a request as used, rejected or withdrawn.
pub async fn close(tx: &Sql, id: &Id, state: ApprovalState, by: Option<&str>) -> Result<()> {
    let closed = fields![closed: state.name(), closed_by: by];
    APPROVALS.update(tx, fields![id: id], closed).await.map(drop)
}

/// Another's request reads as none.
pub fn missing() -> Error {
    Error::new(Code::NotFound, "You have no request for approval with that id.")
}
