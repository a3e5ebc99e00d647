//! Opening a request, and the requests that are not for signatures.

use super::{
    LIFETIME, require_member,
    row::{ApprovalRow, StoredPurpose, approvals_where, close},
    webhook,
};
use crate::{
    protocol::{
        Code, Error, Id, Result,
        ops::{
            approvals::{Approval, ApprovalState, Purpose},
            audit::Event,
        },
    },
    vault::{
        audit,
        call::{Call, Change},
        db::{Sql, args, serial},
        keyring::KeySecret,
        keys::KeyRow,
    },
};

/// How many requests one user, token or workload may have open.
const MOST_OPEN: i64 = 200;

/// Asks for a change that the last approval will make. Returns what to tell the requester.
pub async fn ask_for_change(
    call: &mut Call,
    change: Change,
    key: &KeyRow,
    secret: &KeySecret,
    purpose: Purpose,
) -> Result<Error> {
    require_member(call, &change, key).await?;
    let asked = match find_open(call, &change, key, &purpose).await? {
        Some(asked) => asked,
        None => {
            let needed = key.guards.rules.approvals.into();
            let asked = open(call, &change, key, purpose, needed).await?;
            change.commit_as_recorded().await?;
            webhook::announce(call, key, secret, &asked.id);
            asked
        }
    };
    Ok(waiting(call, &asked))
}

/// Hands the change back if the key, as read in it, requires no approval, or with an approval to
/// export it used up.
pub async fn require_for_export(
    call: &mut Call,
    change: Change,
    key: &KeyRow,
    secret: &KeySecret,
) -> Result<Change> {
    if key.guards.rules.approvals == 0 {
        return Ok(change);
    }
    match find_open(call, &change, key, &Purpose::Export).await? {
        Some(asked) if asked.state == ApprovalState::Approved => {
            note(call, &asked);
            close(&change, &asked.id, ApprovalState::Used, None).await.map(|()| change)
        }
        _ => Err(ask_for_change(call, change, key, secret, Purpose::Export).await?),
    }
}

/// The caller's own open request for just this.
pub(super) async fn find_open(
    call: &Call,
    tx: &Sql,
    key: &KeyRow,
    purpose: &Purpose,
) -> Result<Option<Approval>> {
    let query = approvals_where!(
        "holder = $1 AND approvals.key_id = $2 AND approvals.expires > $3 AND closed IS NULL \
         AND purpose = $4 LIMIT 1"
    );
    let purpose = StoredPurpose::V1 { purpose: purpose.clone() };
    let row = tx.first(query, args![call.lane(), key.id, call.now, purpose]).await?;
    row.map(|row| Ok(ApprovalRow::read(&row, call.now)?.info)).transpose()
}

/// Stores a new request with no files yet, and its audit row.
pub(super) async fn open(
    call: &Call,
    tx: &Sql,
    key: &KeyRow,
    purpose: Purpose,
    needed: i64,
) -> Result<Approval> {
    let query = "SELECT id FROM approvals WHERE holder = $1 AND expires > $2 AND closed IS NULL \
        LIMIT 1 OFFSET $3";
    if tx.exists(query, args![call.lane(), call.now, MOST_OPEN - 1]).await? {
        let message = format!(
            "You have {MOST_OPEN} requests for approval open. Withdraw some, and send files that \
             belong together with the same Chancery-Batch header."
        );
        return Err(Error::new(Code::Conflict, message));
    }
    let (id, mut origin) = (Id::random()?, call.origin.clone());
    origin.extend(call.event.source.clone().map(|source| ("address".to_owned(), source)));
    let statement = "INSERT INTO approvals (id, key_id, user_id, holder, batch, credential, origin, \
        purpose, needed, files, used, created, expires, serial) \
        VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, 0, 0, $10, $11, $12)";
    let mut values = args![id, key.id, call.actor()?.id, call.lane(), batch(call)];
    values.extend(args![call.event.credential, origin, StoredPurpose::V1 { purpose }, needed]);
    values.extend(args![call.now, call.now.plus(LIFETIME), serial::next(tx).await?]);
    tx.execute(statement, values).await?;

    let mut event = Event {
        action: "request-approval".to_owned(),
        target: Some(format!("approval:{id}")),
        ..call.event.clone()
    };
    event.details.insert("for".to_owned(), call.event.action.clone());
    event.details.extend(call.event.target.clone().map(|target| ("about".to_owned(), target)));
    audit::append(tx, call.now, event).await?;
    Ok(ApprovalRow::find(tx, &id, call.now).await?.info)
}

/// Names the files that belong in one request: those that the caller says do, or else those of
/// one request to the server. Two CI runs never share one, since it shows a single origin.
pub(super) fn batch(call: &Call) -> String {
    let Some(batch) = &call.caller.batch else { return call.event.request_id.clone() };
    let named = format!("{batch}\n{:?}\n{:?}", call.event.source, call.origin);
    hex::encode(openssl::sha::sha256(named.as_bytes()))
}

pub(super) fn note(call: &mut Call, approval: &Approval) {
    call.note("approval", &approval.id);
    if !approval.approved_by.is_empty() {
        let names: Vec<_> = approval.approved_by.iter().map(|name| name.as_str()).collect();
        call.note("approved_by", names.join(" "));
    }
}

pub(super) fn waiting(call: &mut Call, approval: &Approval) -> Error {
    note(call, approval);
    let Approval { id, key, needed, .. } = approval;
    let who =
        if *needed == 1 { "another key admin" } else { &format!("{needed} other key admins") };
    let then = match approval.purpose {
        Purpose::Sign | Purpose::Export => "Then send the same request again.",
        Purpose::Rules { .. } | Purpose::Admit { .. } => "It takes effect then.",
    };
    let message = format!("The key {key} needs {who} to approve this, at /approvals/{id}. {then}");
    Error { approval: Some(id.clone()), ..Error::new(Code::ApprovalRequired, message) }
}
