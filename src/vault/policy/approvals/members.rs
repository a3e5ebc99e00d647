//! Who may ask for approval, and who may give it. Those who had a grant when the requirement began
//! are members; anyone later must be admitted by the approvers. So a second account, however it
//! came by its grant, lets nobody approve their own request.

use std::sync::Arc;

use super::{
    ask::{find_open, open, waiting},
    row::close,
    webhook,
};
use crate::{
    protocol::{
        Code, Error, Id, KeyName, Result, Time, UserName,
        ops::{
            approvals::{AdmitMember, Approval, ApprovalState, ListMembers, Member, Purpose},
            keys::Role,
            rules::Rules,
        },
    },
    vault::{
        call::{Access, Call, Perform, State},
        db::{
            Row, Sql, args,
            authentic::{
                fields,
                tables::{APPROVER_PEAKS, GRANTS, MEMBERS},
            },
        },
        identity::users::withdraw_votes,
        keyring::KeySecret,
        keys::{
            KeyRow,
            grants::{self, GrantRow},
            unattended,
        },
        policy::rules,
    },
};

macro_rules! grants_where {
    ($rest:literal) => {
        concat!(
            "SELECT users.id, users.name, key_admin, approver FROM grants \
             JOIN users ON users.id = grants.user_id LEFT JOIN members \
             ON members.key_id = grants.key_id AND members.user_id = grants.user_id \
             WHERE grants.key_id = $1 ",
            $rest
        )
    };
}

pub async fn require_member(call: &Call, sql: &Sql, key: &KeyRow) -> Result<()> {
    let actor = call.actor()?;
    if MEMBERS.get(sql, fields![key_id: key.id, user_id: actor.id]).await?.is_some() {
        return Ok(());
    }
    let (key, user) = (&key.info.name, &actor.name);
    let message = format!(
        "The key's rule approvals was set before {user} got a grant, so its approvers must admit \
         {user} first. One of them asks for that with `chancery approval admit {key} {user}`."
    );
    Err(Error::new(Code::RuleRefused, message).field("approvals"))
}

pub(super) async fn is_approver(sql: &Sql, key: &Id, user: &Id) -> Result<bool> {
    let member = MEMBERS.get(sql, fields![key_id: key, user_id: user]).await?;
    member.map_or(Ok(false), |member| member.get("approver"))
}

impl Perform for ListMembers {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Vec<Member>> {
        let key = KeyRow::of(call, &self.key).await?;
        grants::require_overseer(call, &key).await?;
        if key.guards.rules.approvals == 0 {
            return Ok(Vec::new());
        }
        let rows = call.db().all(grants_where!("ORDER BY users.name"), args![key.id]).await?;
        rows.iter().map(read).collect()
    }
}

impl Perform for AdmitMember {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let key = KeyRow::of(call, &self.key).await?;
        let own = grants::unlock(call, &key, Role::KeyAdmin).await?;
        let change = call.begin().await?;
        own.confirm(&change).await?;
        if !is_approver(&change, &key.id, &call.actor()?.id).await? {
            let message = "Only an approver of a key that requires approval may ask for this.";
            return Err(Error::forbidden(message));
        }
        match propose(call, &change, &key, &own.secret, &self.user).await? {
            None => call.commit(change).await,
            Some(asked) => {
                change.commit_as_recorded().await?;
                Err(waiting(call, &asked))
            }
        }
    }
}

/// Asks to admit a user as what their grant says, if they are not yet and the caller is an
/// approver. Returns the request, if it now waits.
pub async fn propose(
    call: &mut Call,
    tx: &Sql,
    key: &KeyRow,
    secret: &KeySecret,
    user: &UserName,
) -> Result<Option<Approval>> {
    let row =
        tx.first(grants_where!("AND lower(users.name) = lower($2)"), args![key.id, user]).await?;
    let row = row.ok_or_else(|| {
        Error::new(Code::GrantNotFound, format!("{user} has no grant on {}.", key.info.name))
    })?;
    let (user_id, member): (Id, _) = (row.get("id")?, read(&row)?);
    let is_done = member.admitted && member.approver == member.key_admin;
    if is_done || !is_approver(tx, &key.id, &call.actor()?.id).await? {
        return Ok(None);
    }
    // A key that never had enough approvers must be able to get them. Going by the most that it
    // ever had means that revoking the others gains nothing.
    let peak = peak(tx, &key.id).await?;
    let needed = i64::from(key.reread(tx).await?.guards.rules.approvals).min(peak - 1);
    if needed <= 0 {
        call.note("admitted", true);
        return admit(tx, &key.id, &user_id, member.key_admin).await.map(|()| None);
    }
    let purpose = Purpose::Admit { user: member.user, user_id, approver: member.key_admin };
    if let Some(asked) = find_open(call, tx, key, &purpose).await? {
        return Ok(Some(asked.info));
    }
    let asked = open(call, tx, key, purpose, needed).await?;
    webhook::announce(call, key, secret, &asked.id);
    Ok(Some(asked))
}

/// A demoted approver loses their votes, and after a promotion must be admitted again.
pub async fn demote(tx: &Sql, key: &Id, user: &Id) -> Result<()> {
    MEMBERS.update(tx, fields![key_id: key, user_id: user], fields![approver: false]).await?;
    withdraw_votes(tx, user, Some(key)).await
}

pub(super) async fn admit(tx: &Sql, key: &Id, user: &Id, approver: bool) -> Result<()> {
    let revoked = || Error::new(Code::GrantNotFound, "That user's grant has been revoked.");
    // They may have been demoted while the request waited.
    let approver = GrantRow::get(tx, key, user).await?.ok_or_else(revoked)?.key_admin && approver;
    MEMBERS.replace(tx, fields![key_id: key, user_id: user, approver: approver]).await?;
    let approvers = MEMBERS.all(tx, fields![key_id: key, approver: true]).await?.len() as i64;
    if approvers > peak(tx, key).await? { store_peak(tx, key, approvers).await } else { Ok(()) }
}

/// The most approvers that the key has had. If that row is gone, nothing is waived.
pub(super) async fn peak(sql: &Sql, key: &Id) -> Result<i64> {
    let row = APPROVER_PEAKS.get(sql, fields![key_id: key]).await?;
    row.map_or(Ok(i64::MAX), |row| row.get("approvers"))
}

pub(super) async fn store_peak(tx: &Sql, key: &Id, approvers: i64) -> Result<()> {
    APPROVER_PEAKS.replace(tx, fields![key_id: key, approvers: approvers]).await
}

/// Follows a change from the key's rules to `new`. Requests that rested on the old ones end.
pub async fn follow_rules(tx: &Sql, key: &KeyRow, new: &Rules, now: Time) -> Result<()> {
    let old = key.guards.rules.approvals;
    let outdated = "SELECT id FROM approvals \
        WHERE key_id = $1 AND closed IS NULL AND expires > $2 AND (files = 0 OR $3 = 1)";
    for row in tx.all(outdated, args![key.id, now, old != new.approvals]).await? {
        close(tx, &row.get("id")?, ApprovalState::Withdrawn, None).await?;
    }
    if old > 0 && new.approvals > 0 {
        return Ok(());
    }
    tx.execute("DELETE FROM members WHERE key_id = $1", args![key.id]).await?;
    tx.execute("DELETE FROM approver_peaks WHERE key_id = $1", args![key.id]).await?;
    if new.approvals == 0 {
        return Ok(());
    }
    let mut approvers = 0;
    for grant in GRANTS.all(tx, fields![key_id: key.id]).await? {
        let (user, approver): (Id, bool) = (grant.get("user_id")?, grant.get("key_admin")?);
        MEMBERS.insert(tx, fields![key_id: key.id, user_id: user, approver: approver]).await?;
        approvers += i64::from(approver);
    }
    store_peak(tx, &key.id, approvers).await
}

/// Lifts the requirement from a key whose approvers are gone. Its other rules stay.
pub async fn lift(vault: &Arc<State>, key: &KeyName) -> Result<()> {
    let mut call = Call::local(vault.clone(), "lift-approvals");
    let change = call.begin().await?;
    let key = KeyRow::find(&change, key).await?;
    key.note(&mut call);
    unattended::require_master_key(vault, &key)?;
    let lifted = Rules { approvals: 0, ..key.guards.rules.clone() };
    rules::store_for_key(&change, &key, &lifted, call.now).await?;
    call.commit(change).await
}

fn read(row: &Row) -> Result<Member> {
    let (key_admin, approver): (bool, Option<bool>) = (row.get("key_admin")?, row.get("approver")?);
    Ok(Member {
        user: row.get("name")?,
        key_admin,
        admitted: approver.is_some(),
        approver: key_admin && approver == Some(true),
    })
}
