//! Approval for signatures. It is bound to the key, the requester, the operation and the digest,
//! and is used up in the transaction that records the signature.

use super::{
    ask::{batch, note, open, waiting},
    row::{ApprovalRow, approvals_where},
    webhook,
};
use crate::{
    protocol::{
        Code, Error, Id, Result, Time,
        ops::{
            approvals::{Approval, ApprovalState, Purpose},
            signing::SignOperation,
        },
    },
    vault::{
        call::Call,
        db::{Sql, args},
        keyring::KeySecret,
        keys::KeyRow,
    },
};

/// Further files of a batch start another request.
const MOST_FILES: i64 = 10_000;

/// What is to be signed, as the vault itself read it.
pub struct File {
    pub operation: SignOperation,
    pub sha256: String,
    pub nevra: Option<String>,
    pub vendor: Option<String>,
    pub bytes: Option<i64>,
}

/// One approved file.
pub struct Ticket {
    approval: Id,
    place: i64,
}

/// The approval for this file. Without one, the file is put before the approvers.
pub async fn require_for_file(
    call: &mut Call,
    key: &KeyRow,
    secret: &KeySecret,
    file: &File,
) -> Result<Ticket> {
    let (approval, place) = match find(call, call.db(), key, file).await? {
        Some(found) => found,
        None => ask(call, key, secret, file).await?,
    };
    match approval.state {
        ApprovalState::Approved => {
            note(call, &approval);
            Ok(Ticket { approval: approval.id, place })
        }
        ApprovalState::Rejected => {
            let Approval { id, closed_by, .. } = approval;
            call.note("approval", &id);
            let message = format!(
                "{} rejected this, at /approvals/{id}. To ask again, send it in a new batch.",
                closed_by.unwrap_or_default(),
            );
            Err(Error { approval: Some(id), ..Error::new(Code::ApprovalRejected, message) })
        }
        _ => Err(waiting(call, &approval)),
    }
}

/// The caller's request that holds this file unused: an open one, or else a rejected one, unless
/// the caller asks anew under another batch's name.
async fn find(
    call: &Call,
    sql: &Sql,
    key: &KeyRow,
    file: &File,
) -> Result<Option<(Approval, i64)>> {
    let query = "SELECT approval_id, place FROM approval_files \
        JOIN approvals ON approvals.id = approval_id \
        WHERE sha256 = $1 AND operation = $2 AND approval_files.used IS NULL AND holder = $3 \
        AND key_id = $4 AND expires > $5 \
        AND (closed IS NULL OR closed = 'rejected' AND batch = coalesce($6, batch)) \
        ORDER BY coalesce(closed, ''), serial DESC LIMIT 1";
    let named = call.caller.batch.as_ref().map(|_| batch(call));
    let values = args![file.sha256, file.operation.name(), call.lane(), key.id, call.now, named];
    let Some(row) = sql.first(query, values).await? else { return Ok(None) };
    let approval = ApprovalRow::find(sql, &row.get("approval_id")?, call.now).await?;
    Ok(Some((approval.info, row.get("place")?)))
}

async fn ask(
    call: &Call,
    key: &KeyRow,
    secret: &KeySecret,
    file: &File,
) -> Result<(Approval, i64)> {
    let tx = call.db().begin().await?;
    if let Some(twin) = find(call, &tx, key, file).await? {
        return Ok(twin);
    }
    // The first vote seals a batch, so nothing is ever added to what somebody approved.
    let growing = approvals_where!(
        "holder = $1 AND approvals.key_id = $2 AND approvals.expires > $3 AND batch = $4 \
         AND closed IS NULL AND files BETWEEN 1 AND $5 \
         AND NOT EXISTS (SELECT 1 FROM votes WHERE approval_id = approvals.id) LIMIT 1"
    );
    let values = args![call.lane(), key.id, call.now, batch(call), MOST_FILES - 1];
    let approval = match tx.first(growing, values).await? {
        Some(row) => ApprovalRow::read(&row, call.now)?.info,
        None => {
            let needed = key.reread(&tx).await?.guards.rules.approvals.max(1);
            open(call, &tx, key, Purpose::Sign, needed.into()).await?
        }
    };
    let (id, place) = (&approval.id, approval.files + 1);
    let File { operation, sha256, nevra, vendor, bytes } = file;
    let statement = "INSERT INTO approval_files VALUES ($1, $2, $3, $4, $5, $6, $7, NULL)";
    tx.execute(statement, args![id, place, operation.name(), sha256, nevra, vendor, bytes]).await?;
    tx.execute("UPDATE approvals SET files = $1 WHERE id = $2", args![place, id]).await?;
    tx.commit().await?;
    if place == 1 {
        webhook::announce(call, key, secret, id);
    }
    Ok((approval, place))
}

impl Ticket {
    /// Uses it up, or returns the refusal for a signature that came too late.
    pub async fn spend(&self, tx: &Sql, now: Time) -> Result<Option<Error>> {
        let statement = "UPDATE approval_files SET used = $1 \
            WHERE approval_id = $2 AND place = $3 AND used IS NULL \
            AND EXISTS (SELECT 1 FROM approvals WHERE id = $2 AND closed IS NULL)";
        if tx.execute(statement, args![now, self.approval, self.place]).await? == 0 {
            let message = "The approval for this has just been used or withdrawn. Ask again.";
            return Ok(Some(Error::new(Code::Conflict, message)));
        }
        let statement = "UPDATE approvals SET used = used + 1, \
            closed = CASE WHEN used + 1 = files THEN 'used' END WHERE id = $1";
        tx.execute(statement, args![self.approval]).await.map(|_| None)
    }
}
