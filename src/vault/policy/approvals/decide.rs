//! Approving and rejecting. To approve takes the approver's passphrase, which no server admin can
//! reset; to reject takes none.

use super::{
    members::{admit, is_approver},
    read::{seen, visible},
    row::{ApprovalRow, close},
    webhook,
};
use crate::{
    protocol::{
        Code, Error, Id, Result,
        ops::{
            approvals::{Approval, ApprovalState, Approve, Purpose, Reject},
            keys::Role,
        },
    },
    vault::{
        call::{Access, Call, Perform},
        db::{
            Sql,
            authentic::{fields, tables::VOTES},
        },
        keys::{KeyRow, grants},
        policy::{ending, naming, rules},
    },
};

impl Perform for Approve {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<Approval> {
        let (asked, key) = subject(call, &self.id).await?;
        asked.require_authentic(call.db(), &key.id)?;
        let voter = call.actor()?.id.clone();
        if !asked.may_be_approved_by(&voter) {
            return Err(Error::forbidden(
                "This request is your own, or that of a token or workload of yours. \
                 Another key admin must approve it.",
            ));
        }
        let own = grants::unlock(call, &key, Role::KeyAdmin).await?;
        let change = call.begin().await?;
        own.confirm(&change).await?;
        let asked = ApprovalRow::find(&change, &self.id, call.now).await?;
        asked.require_authentic(&change, &key.id)?;
        let asked = asked.info;
        require_state(&asked, &[ApprovalState::Pending])?;
        if !is_approver(&change, &key.id, &voter).await? {
            return Err(Error::forbidden(
                "You became a key admin after this key began to require approval. \
                 Its approvers must admit you first.",
            ));
        }
        if asked.purpose == Purpose::Sign && asked.files != self.files {
            let message = format!(
                "This request is for {} files, not {}. Look at them all, and approve that many.",
                asked.files, self.files,
            );
            return Err(Error::new(Code::Conflict, message).field("files"));
        }
        let mut vote = fields![approval_id: self.id, user_id: voter];
        if VOTES.get(&change, vote.clone()).await?.is_some() {
            let message = "You have approved this already. It waits for another key admin.";
            return Err(Error::new(Code::Conflict, message));
        }
        vote.extend(fields![key_id: key.id, time: call.now, files: asked.files]);
        VOTES.insert(&change, vote).await?;

        let asked = ApprovalRow::find(&change, &self.id, call.now).await?;
        let Approval { state, purpose, approved_by, .. } = &asked.info;
        let is_due = *state == ApprovalState::Approved && !purpose.is_sent_again();
        if is_due {
            asked.require_approved(&change, &key.id).await?;
            close(&change, &self.id, ApprovalState::Used, None).await?;
        }
        // Once the key is deleted, its requests can no longer be read.
        let decided = decided(call, &change, &self.id).await?;
        if is_due {
            carry_out(call, &change, key.reread(&change).await?, purpose).await?;
        }
        call.commit(change).await?;
        if purpose.is_asked_by_a_server_admin() && approved_by.len() == 1 && !is_due {
            webhook::announce(call, &key, &own.secret, &self.id);
        }
        Ok(decided)
    }
}

/// Makes a change that needs nothing more from its requester.
async fn carry_out(call: &Call, tx: &Sql, mut key: KeyRow, purpose: &Purpose) -> Result<()> {
    match purpose {
        Purpose::Sign | Purpose::Export | Purpose::Expiry { .. } | Purpose::Rotate(_) => Ok(()),
        Purpose::CertificateRequest { .. } | Purpose::Certificates { .. } => Ok(()),
        Purpose::Rules { to, .. } => rules::store_for_key(tx, &key, to, call.now).await,
        Purpose::Admit { user_id, approver, .. } => admit(tx, &key.id, user_id, *approver).await,
        Purpose::Rename { name } => naming::rename(tx, &mut key, name.clone()).await,
        Purpose::Delete => naming::delete(call, tx, &key).await,
        Purpose::Retire => ending::retire(tx, &mut key, call.now).await,
        Purpose::Revoke { since } => ending::revoke(tx, &mut key, *since, call.now).await,
    }
}

impl Perform for Reject {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<Approval> {
        subject(call, &self.id).await?;
        let change = call.begin().await?;
        let (asked, actor) = (ApprovalRow::find(&change, &self.id, call.now).await?, call.actor()?);
        require_state(&asked.info, &[ApprovalState::Pending, ApprovalState::Approved])?;
        let own = asked.user_id == actor.id;
        let state = if own { ApprovalState::Withdrawn } else { ApprovalState::Rejected };
        close(&change, &self.id, state, Some(actor.name.as_str())).await?;
        let decided = decided(call, &change, &self.id).await?;
        call.commit(change).await.map(|()| decided)
    }
}

/// Finds the request and its key, and names both in the audit row.
async fn subject(call: &mut Call, id: &Id) -> Result<(ApprovalRow, KeyRow)> {
    call.event.target = Some(format!("approval:{id}"));
    let asked = visible(call, id).await?;
    let key = KeyRow::of(call, &asked.info.key).await?;
    call.note("requester", &asked.info.requester);
    Ok((asked, key))
}

fn require_state(asked: &Approval, states: &[ApprovalState]) -> Result<()> {
    if states.contains(&asked.state) {
        return Ok(());
    }
    let message = format!("This request is {}, so there is nothing to decide.", asked.state.name());
    Err(Error::new(Code::Conflict, message))
}

/// The request as it now stands, which goes into the audit row too.
async fn decided(call: &mut Call, tx: &Sql, id: &Id) -> Result<Approval> {
    let decided = seen(call, tx, ApprovalRow::find(tx, id, call.now).await?).await?;
    call.note("asked_to", decided.summary());
    call.note("state", decided.state.name());
    Ok(decided)
}
