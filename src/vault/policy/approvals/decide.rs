//! Approving and rejecting. To approve takes the approver's passphrase, which no server admin can
//! reset; to reject takes none.

use super::{
    members::{admit, is_approver},
    read::{seen, visible},
    row::{ApprovalRow, close},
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
        call::{Access, Call, Change, Perform},
        db::{Sql, args},
        keys::{KeyRow, grants},
        policy::rules,
    },
};

impl Perform for Approve {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<Approval> {
        let (asked, key) = subject(call, &self.id).await?;
        let voter = call.actor()?.id.clone();
        if asked.user_id == voter {
            return Err(Error::forbidden(
                "This request is your own, or that of a token or workload of yours. \
                 Another key admin must approve it.",
            ));
        }
        let own = grants::unlock(call, &key, Role::KeyAdmin).await?;
        let change = call.begin().await?;
        own.confirm(&change).await?;
        let asked = ApprovalRow::find(&change, &self.id, call.now).await?.info;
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
        let statement = "INSERT INTO votes VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING";
        if change.execute(statement, args![self.id, key.id, voter, call.now]).await? == 0 {
            let message = "You have approved this already. It waits for another key admin.";
            return Err(Error::new(Code::Conflict, message));
        }
        let asked = ApprovalRow::find(&change, &self.id, call.now).await?.info;
        if asked.state == ApprovalState::Approved {
            carry_out(call, &change, &key, &asked).await?;
        }
        finish(call, change, &self.id).await
    }
}

/// Makes a change that needs nothing more from its requester.
async fn carry_out(call: &Call, tx: &Sql, key: &KeyRow, asked: &Approval) -> Result<()> {
    match &asked.purpose {
        Purpose::Sign | Purpose::Export => return Ok(()),
        Purpose::Rules { to, .. } => {
            rules::store_for_key(tx, &key.reread(tx).await?, to, call.now).await?;
        }
        Purpose::Admit { user_id, approver, .. } => admit(tx, &key.id, user_id, *approver).await?,
    }
    close(tx, &asked.id, ApprovalState::Used, None).await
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
        finish(call, change, &self.id).await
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

async fn finish(call: &mut Call, change: Change, id: &Id) -> Result<Approval> {
    let decided = seen(call, &change, ApprovalRow::find(&change, id, call.now).await?).await?;
    call.note("asked_to", decided.summary());
    call.note("state", decided.state.name());
    call.commit(change).await.map(|()| decided)
}
