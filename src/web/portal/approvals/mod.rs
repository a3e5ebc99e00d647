//! Requests for approval: the list, and the page on which one is decided. A key's own Approvals tab
//! is in `approvers`.

mod approvers;

use std::collections::BTreeMap;

use askama::Template;
use axum::response::Response;

use super::{Routes, Visit};
use crate::protocol::{
    Id, Page, PageLimit, Result,
    ops::approvals::{
        Approval, ApprovalFile, ApprovalState, Approve, GetApproval, ListApprovalFiles,
        ListApprovals, Purpose, Reject,
    },
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/approvals", list)
        .get("/approvals/{id}", page)
        .post("/approvals/{id}/approve", approve)
        .post("/approvals/{id}/reject", reject)
        .merge(approvers::routes())
}

#[derive(Template)]
#[template(path = "approvals/list.html")]
struct List<'a> {
    v: &'a Visit,
    approvals: Page<Approval>,
}

async fn list(v: Visit) -> Result<Response> {
    let list = ListApprovals {
        key: v.input.optional("key")?,
        pending: !v.input.checked("all"),
        cursor: v.input.optional("cursor")?,
        limit: PageLimit::of(50),
    };
    v.render(List { v: &v, approvals: v.call(list).await? })
}

#[derive(Template)]
#[template(path = "approvals/page.html")]
struct One<'a> {
    v: &'a Visit,
    approval: Approval,
    files: Page<ApprovalFile>,
}

impl One<'_> {
    fn is_open(&self) -> bool {
        matches!(self.approval.state, ApprovalState::Pending | ApprovalState::Approved)
    }

    /// Each rule that would change, with its value now and then.
    fn rule_changes(&self) -> Vec<(&'static str, [String; 2])> {
        let Purpose::Rules { from, to } = &self.approval.purpose else { return Vec::new() };
        let mut changes = BTreeMap::<_, [String; 2]>::new();
        for (rule, value) in from.listed() {
            changes.insert(rule, [value, String::new()]);
        }
        for (rule, value) in to.listed() {
            let [_, then] = changes.entry(rule).or_default();
            *then = value;
        }
        changes.into_iter().filter(|(_, [now, then])| now != then).collect()
    }
}

/// The request is read before its files, so the count that the form approves is never more than
/// what the page lists.
async fn page(v: Visit) -> Result<Response> {
    let id: Id = v.param("id")?;
    let approval = v.call(GetApproval { id: id.clone() }).await?;
    let list =
        ListApprovalFiles { id, cursor: v.input.optional("cursor")?, limit: PageLimit::MOST };
    v.render(One { v: &v, approval, files: v.call(list).await? })
}

async fn approve(v: Visit) -> Result<Response> {
    let approve = Approve { id: v.param("id")?, files: v.input.required("seen")? };
    let approval = v.call(approve).await?;
    let notice = match approval.state {
        // The request's page has gone with the key.
        ApprovalState::Used if matches!(approval.purpose, Purpose::Delete) => {
            return v.done("/keys", format!("Approved. The key {} is deleted.", approval.key));
        }
        ApprovalState::Pending => "You have approved it. It waits for another key admin.",
        ApprovalState::Used => "Approved. The change is made.",
        _ => "Approved. The requester can go ahead.",
    };
    v.done(v.page(), notice)
}

async fn reject(v: Visit) -> Result<Response> {
    let approval = v.call(Reject { id: v.param("id")? }).await?;
    v.done(v.page(), format!("The request is {}.", approval.state.name()))
}
