//! Approval by other key admins. A request is opened by the operation that needs it, approvers
//! vote with their passphrases, and the requester then asks again and uses it up.

mod ask;
mod decide;
mod files;
mod members;
mod read;
mod row;
mod succession;
mod webhook;

pub use ask::{ask_as_server_admin, ask_for_change, require_for};
pub use files::{File, Ticket, require_for_file};
pub use members::{demote, follow_rules, lift, propose, require_member};
pub use succession::{admit_heir, heirs_of, inherit_quorum};

use crate::{
    protocol::{
        Result, Time,
        ops::approvals::{
            AdmitMember, Approve, DeleteWebhook, GetApproval, GetWebhook, ListApprovalFiles,
            ListApprovals, ListMembers, Reject, SetWebhook,
        },
    },
    vault::{
        call::{Handler, handler},
        db::{Sql, args},
    },
};

/// How long a request can be approved and used.
const LIFETIME: i64 = Time::DAY;

/// How long it can be read after that. The audit log keeps its story for good.
const KEPT: i64 = 30 * Time::DAY;

pub(super) static OPERATIONS: &[Handler] = &[
    handler::<AdmitMember>(),
    handler::<Approve>(),
    handler::<DeleteWebhook>(),
    handler::<GetApproval>(),
    handler::<GetWebhook>(),
    handler::<ListApprovalFiles>(),
    handler::<ListApprovals>(),
    handler::<ListMembers>(),
    handler::<Reject>(),
    handler::<SetWebhook>(),
];

pub async fn sweep(sql: &Sql, now: Time) -> Result<()> {
    sql.execute("DELETE FROM approvals WHERE expires < $1", args![now.plus(-KEPT)]).await.map(drop)
}
