//! The REST API, with a file or folder for each resource, named as in `portal`. Each handler
//! parses, makes one operation and renders its reply. The OpenAPI document is generated from the
//! handlers.

mod account;
mod approvals;
mod audit;
mod caller;
mod certificates;
mod document;
mod extract;
mod grants;
mod health;
mod hsms;
mod invites;
mod keys;
mod overview;
mod personal_tokens;
mod rules;
mod second_factor;
mod setup;
mod sign;
mod tokens;
mod users;
mod verify;
mod workloads;

use axum::Router;
use utoipa_axum::router::OpenApiRouter;

pub use document::document;

use super::App;
use crate::protocol::Page;

type Routes = OpenApiRouter<App>;

pub(super) fn router() -> Router<App> {
    routes().into()
}

fn routes() -> Routes {
    Routes::new()
        .merge(sign::routes())
        .merge(verify::routes())
        .merge(keys::routes())
        .merge(hsms::routes())
        .merge(grants::routes())
        .merge(invites::routes())
        .merge(tokens::routes())
        .merge(workloads::routes())
        .merge(rules::routes())
        .merge(approvals::routes())
        .merge(users::routes())
        .merge(account::routes())
        .merge(second_factor::routes())
        .merge(personal_tokens::routes())
        .merge(certificates::routes())
        .merge(audit::routes())
        .merge(overview::routes())
        .merge(setup::routes())
        .merge(health::routes())
        .merge(document::routes())
}

/// A list that is short enough to come whole.
fn whole<T>(items: Vec<T>) -> Page<T> {
    Page { items, next: None }
}
