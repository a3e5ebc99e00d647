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
        db::{
            Sql, args,
            authentic::{
                fields,
                tables::{APPROVAL_FILES, APPROVALS},
            },
        },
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
    pub description: Option<String>,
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
    key.require_own_secret(secret, "credential")?;
    let (asked, place) = match find(call, call.db(), key, file).await? {
        Some(found) => found,
        None => ask(call, key, secret, file).await?,
    };
    if asked.info.state == ApprovalState::Approved {
        require_covered(call, key, &asked, place, file).await?;
    }
    let approval = asked.info;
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

/// The query that found the request is the database's word. This goes by authentic rows alone.
async fn require_covered(
    call: &Call,
    key: &KeyRow,
    asked: &ApprovalRow,
    place: i64,
    file: &File,
) -> Result<()> {
    asked.require_approved(call.db(), &key.id).await?;
    let (id, operation) = (&asked.info.id, file.operation.name());
    let wanted = fields![approval_id: id, place: place, operation: operation, sha256: file.sha256];
    let row = APPROVAL_FILES.get(call.db(), wanted).await?;
    let is_unused = row.is_some_and(|row| matches!(row.get::<Option<Time>>("used"), Ok(None)));
    if is_unused && asked.holder == call.lane() && place <= asked.info.files {
        return Ok(());
    }
    Err(too_late())
}

/// The caller's request that holds this file unused: an open one, or else a rejected one, unless
/// the caller asks anew under another batch's name.
async fn find(
    call: &Call,
    sql: &Sql,
    key: &KeyRow,
    file: &File,
) -> Result<Option<(ApprovalRow, i64)>> {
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
    Ok(Some((approval, row.get("place")?)))
}

async fn ask(
    call: &Call,
    key: &KeyRow,
    secret: &KeySecret,
    file: &File,
) -> Result<(ApprovalRow, i64)> {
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
        Some(row) => ApprovalRow::read(&row, call.now)?,
        None => {
            // The rule may have been raised since the request began, but never counts as lower.
            let now = key.reread(&tx).await?.guards.rules.approvals;
            let needed = now.max(key.guards.rules.approvals).into();
            let opened = open(call, &tx, key, Purpose::Sign, needed).await?;
            ApprovalRow::find(&tx, &opened.id, call.now).await?
        }
    };
    approval.require_authentic(&tx, &key.id)?;
    let (id, place) = (&approval.info.id, approval.info.files + 1);
    let File { operation, sha256, nevra, vendor, description, bytes } = file;
    let mut fields = fields![approval_id: id, place: place, operation: operation.name()];
    fields.extend(fields![sha256: sha256, nevra: nevra, vendor: vendor, bytes: bytes]);
    fields.extend(fields![description: description]);
    APPROVAL_FILES.insert(&tx, fields).await?;
    APPROVALS.update(&tx, fields![id: id], fields![files: place]).await?;
    tx.commit().await?;
    if place == 1 {
        webhook::announce(call, key, secret, id);
    }
    Ok((approval, place))
}

impl Ticket {
    /// Uses it up, or returns the refusal for a signature that came too late.
    pub async fn spend(&self, tx: &Sql, now: Time) -> Result<Option<Error>> {
        let unused = "SELECT files, approvals.used FROM approval_files \
            JOIN approvals ON approvals.id = approval_id \
            WHERE approval_id = $1 AND place = $2 AND approval_files.used IS NULL AND closed IS NULL";
        let Some(row) = tx.first(unused, args![self.approval, self.place]).await? else {
            return Ok(Some(too_late()));
        };
        let file = fields![approval_id: self.approval, place: self.place];
        APPROVAL_FILES.update(tx, file, fields![used: now]).await?;
        let used = row.get::<i64>("used")?.saturating_add(1);
        let mut counted = fields![used: used];
        if used == row.get::<i64>("files")? {
            counted.extend(fields![closed: ApprovalState::Used.name()]);
        }
        APPROVALS.update(tx, fields![id: self.approval], counted).await.map(|_| None)
    }
}

fn too_late() -> Error {
    Error::new(Code::Conflict, "The approval for this has just been used or withdrawn. Ask again.")
}
