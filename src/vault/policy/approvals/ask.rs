//! Opening a request, and the requests that are not for signatures.

use super::{
    LIFETIME,
    members::peak,
    require_member,
    row::{ApprovalRow, StoredPurpose, approvals_where, close},
    webhook,
};
use crate::{
    protocol::{
        Code, Error, Id, Result,
        ops::{
            approvals::{Approval, ApprovalState, Purpose},
            audit::Event,
            rotation::Successor,
        },
    },
    vault::{
        audit,
        call::{Call, Change},
        db::{
            Sql, args,
            authentic::{fields, tables::APPROVALS},
            serial,
        },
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
    let needed = key.guards.rules.approvals.into();
    ask(call, change, key, Some(secret), purpose, needed).await
}

/// The same for a server admin, who gives no passphrase and may have no grant. One approver could
/// be behind that account too, so the request counts for nothing and takes one more vote.
pub async fn ask_as_server_admin(
    call: &mut Call,
    change: Change,
    key: &KeyRow,
    purpose: Purpose,
) -> Result<Error> {
    key.require_authentic(&change)?;
    let most = peak(&change, &key.id).await?.max(1);
    let needed = most.min(i64::from(key.guards.rules.approvals) + 1);
    ask(call, change, key, None, purpose, needed).await
}

/// Without the key's secret, its webhook cannot be opened.
async fn ask(
    call: &mut Call,
    change: Change,
    key: &KeyRow,
    secret: Option<&KeySecret>,
    purpose: Purpose,
    needed: i64,
) -> Result<Error> {
    let asked = match find_open(call, &change, key, &purpose).await? {
        Some(asked) => asked.info,
        None => {
            let asked = open(call, &change, key, purpose, needed).await?;
            change.commit_as_recorded().await?;
            secret.into_iter().for_each(|secret| webhook::announce(call, key, secret, &asked.id));
            asked
        }
    };
    Ok(waiting(call, &asked))
}

/// Hands the change back if the key, as read in it, requires no approval, or with an approval for
/// just this used up.
pub async fn require_for(
    call: &mut Call,
    change: Change,
    key: &KeyRow,
    secret: &KeySecret,
    purpose: Purpose,
) -> Result<Change> {
    if key.guards.rules.approvals == 0 {
        return Ok(change);
    }
    match find_open(call, &change, key, &purpose).await? {
        Some(asked) if asked.info.state == ApprovalState::Approved => {
            asked.require_approved(&change, &key.id).await?;
            note(call, &asked.info);
            close(&change, &asked.info.id, ApprovalState::Used, None).await.map(|()| change)
        }
        _ => Err(ask_for_change(call, change, key, secret, purpose).await?),
    }
}

/// The caller's own open request for just this.
pub(super) async fn find_open(
    call: &Call,
    tx: &Sql,
    key: &KeyRow,
    purpose: &Purpose,
) -> Result<Option<ApprovalRow>> {
    let query = approvals_where!(
        "holder = $1 AND approvals.key_id = $2 AND approvals.expires > $3 AND closed IS NULL \
         AND purpose = $4 LIMIT 1"
    );
    let purpose = StoredPurpose::V1 { purpose: purpose.clone() };
    let row = tx.first(query, args![call.lane(), key.id, call.now, purpose]).await?;
    row.map(|row| ApprovalRow::read(&row, call.now)).transpose()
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
    let user = &call.actor()?.id;
    let fields = fields![
        id: id,
        key_id: key.id,
        user_id: user,
        grantee: (!purpose.is_asked_by_a_server_admin()).then(|| user.clone()),
        holder: call.lane(),
        batch: batch(call),
        credential: call.event.credential,
        origin: origin,
        purpose: StoredPurpose::V1 { purpose },
        needed: needed,
        files: 0_i64,
        used: 0_i64,
        created: call.now,
        expires: call.now.plus(LIFETIME),
        serial: serial::next(tx).await?,
    ];
    APPROVALS.insert(tx, fields).await?;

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
    let who = match (approval.purpose.is_asked_by_a_server_admin(), needed) {
        (true, _) => format!("{needed} of its key admins"),
        (false, 1) => "another key admin".to_owned(),
        (false, _) => format!("{needed} other key admins"),
    };
    let then = match &approval.purpose {
        // A duration would give another time when it is sent again.
        Purpose::Expiry { expires: Some(time) } => &format!("Then set the expiry to {time}."),
        Purpose::Rotate(Successor { expires: Some(time), .. }) => {
            &format!("Then ask for the same successor again, with the expiry {time}.")
        }
        Purpose::Revoke { .. } => "It takes effect then, and the key is frozen meanwhile.",
        purpose if purpose.is_sent_again() => "Then send the same request again.",
        _ => "It takes effect then.",
    };
    let message = format!("The key {key} needs {who} to approve this, at /approvals/{id}. {then}");
    Error { approval: Some(id.clone()), ..Error::new(Code::ApprovalRequired, message) }
}
