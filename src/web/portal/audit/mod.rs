//! The audit log: filtering it, and one row in full. `export` downloads the rows that match, and
//! `checkpoints` shows whether the log is intact.

mod checkpoints;
mod export;

use askama::Template;
use axum::response::Response;

use self::checkpoints::Standing;
use super::{Routes, Visit, frame::show};
use crate::protocol::{
    Code, Error, Page, PageLimit, Result, Time,
    ops::audit::{AuditRow, ListAudit, Outcome},
};

pub fn routes() -> Routes {
    Routes::default()
        .get("/audit", list)
        .get("/audit/export.csv", export::csv)
        .get("/audit/export.json", export::json)
        .get("/audit/{id}", row)
        .merge(checkpoints::routes())
}

#[derive(Template)]
#[template(path = "audit/list.html")]
struct List<'a> {
    v: &'a Visit,
    rows: Page<AuditRow>,
    standing: Standing,
}

impl List<'_> {
    fn scope(&self) -> &str {
        match self.v.is_admin() {
            true => "Every signature, change and refusal, newest first.",
            false => "What you did, and what was done with the keys that you administer.",
        }
    }

    /// The filters as a query string, which is empty if there are none.
    fn query(&self) -> String {
        let page = self.v.page_with("cursor", "");
        page.split_once('?').map(|(_, query)| format!("?{query}")).unwrap_or_default()
    }
}

async fn list(v: Visit) -> Result<Response> {
    let rows = v.call(ListAudit { cursor: v.input.optional("cursor")?, ..filters(&v)? }).await?;
    v.render(List { v: &v, rows, standing: Standing::load(&v).await? })
}

fn filters(v: &Visit) -> Result<ListAudit> {
    let text = |name| v.input.optional(name);
    Ok(ListAudit {
        key: text("key")?,
        user: text("user")?,
        action: text("action")?,
        outcome: Outcome::ALL.into_iter().find(|known| known.name() == v.input.text("outcome")),
        since: v.input.optional("from")?,
        // The day that is named belongs to the range.
        until: v.input.optional::<Time>("to")?.map(|day| day.plus(Time::DAY)),
        digest: text("digest")?,
        package: text("package")?,
        cursor: None,
        limit: show::PAGE,
    })
}

#[derive(Template)]
#[template(path = "audit/row.html")]
struct RowPage<'a> {
    v: &'a Visit,
    row: AuditRow,
}

async fn row(v: Visit) -> Result<Response> {
    let id: i64 = v.param("id")?;
    let (cursor, limit) = (Some(id.saturating_add(1)), PageLimit::of(1));
    let found = v.call(ListAudit { cursor, limit, ..ListAudit::default() }).await?.items.pop();
    let missing = || Error::new(Code::NotFound, "There is no such row among those you may read.");
    v.render(RowPage { v: &v, row: found.filter(|row| row.id == id).ok_or_else(missing)? })
}
