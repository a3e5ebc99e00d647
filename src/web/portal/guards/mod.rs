//! The pages for rules, approvals, workloads and second factors.

mod approvals;
mod approvers;
mod rules;
mod second_factor;
mod workloads;

use super::Routes;

pub use second_factor::PAGE as ENROLMENT_PAGE;

pub fn routes() -> Routes {
    Routes::default()
        .merge(rules::routes())
        .merge(approvals::routes())
        .merge(approvers::routes())
        .merge(workloads::routes())
        .merge(second_factor::routes())
}

/// The entries of a text area, one on each line.
fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim).filter(|line| !line.is_empty())
}
