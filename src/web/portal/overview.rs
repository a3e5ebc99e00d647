//! The front page: the way to a first signature, then the figures and what needs attention.

use askama::Template;
use axum::response::Response;

use super::{Routes, Visit, frame::show};
use crate::protocol::{
    PageLimit, Result, Time,
    ops::{
        audit::{AuditRow, ListAudit, Outcome},
        keys::{Key, ListKeys},
        overview::{DayOfSignatures, GetOverview, Overview},
        status::{GetStatus, Status},
    },
};

pub fn routes() -> Routes {
    Routes::default().get("/", page)
}

#[derive(Template)]
#[template(path = "overview/page.html")]
struct OverviewPage<'a> {
    v: &'a Visit,
    figures: Overview,
    chart: Chart,
    /// What the guide goes on with. It is looked for only until something is signed.
    first_key: Option<Key>,
    refusals: Vec<AuditRow>,
    health: Result<Status>,
}

async fn page(v: Visit) -> Result<Response> {
    if !v.supports("get-overview") {
        return v.redirect("/keys");
    }
    let figures = v.call(GetOverview {}).await?;
    let (mut first_key, mut refusals) = (None, Vec::new());
    if !figures.has_signed {
        let keys = v.call(ListKeys { limit: show::PAGE, ..ListKeys::default() }).await?.items;
        first_key = keys.into_iter().find(|key| key.role.is_some());
    }
    if v.supports("list-audit") {
        let (outcome, limit) = (Some(Outcome::Refused), PageLimit::of(5));
        refusals = v.call(ListAudit { outcome, limit, ..ListAudit::default() }).await?.items;
    }
    let (chart, health) = (Chart::of(&figures.days), v.call(GetStatus {}).await);
    v.render(OverviewPage { v: &v, figures, chart, first_key, refusals, health })
}

/// A bar for each day. Lengths are percentages, so that it fits any width.
struct Chart {
    bars: Vec<Bar>,
    /// The round number at the top of the scale.
    top: i64,
    middle: i64,
    today: i64,
    total: i64,
}

struct Bar {
    day: Time,
    signatures: i64,
    x: f64,
    width: f64,
    height: f64,
}

impl Chart {
    fn of(days: &[DayOfSignatures]) -> Self {
        let most = days.iter().map(|day| day.signatures).max().unwrap_or(0);
        let steps = (0..17).flat_map(|power| [2, 4, 6, 8, 10].map(|n| n * 10_i64.pow(power)));
        let top = steps.into_iter().find(|step| *step >= most).unwrap_or(most);
        let slot = 100.0 / days.len() as f64;
        let bars = days.iter().enumerate().map(|(index, &DayOfSignatures { day, signatures })| {
            // One signature beside thousands still shows.
            let least = if signatures > 0 { 1.0 } else { 0.0 };
            let height = (100.0 * signatures as f64 / top as f64).max(least);
            Bar { day, signatures, x: slot * (index as f64 + 0.15), width: slot * 0.7, height }
        });
        Self {
            bars: bars.collect(),
            top,
            middle: top / 2,
            today: days.last().map_or(0, |day| day.signatures),
            total: days.iter().map(|day| day.signatures).sum(),
        }
    }
}
