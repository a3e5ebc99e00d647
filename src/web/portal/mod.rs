//! The portal: pages for people, with a file or folder for each resource, named as in `api`. Each
//! handler takes a `Visit`, makes operations through the adapter and renders a template. What all
//! pages share is in `frame`.

mod account;
mod approvals;
mod audit;
mod certificates;
mod frame;
mod grants;
mod hsms;
mod invites;
mod keys;
mod overview;
mod personal_tokens;
mod reference;
mod rules;
mod second_factor;
mod setup;
mod sign;
mod sign_in;
mod tokens;
mod users;
mod verify;
mod workloads;

use axum::{Router, http::Method};

pub(super) use self::frame::unrouted;
use self::frame::{Routes, Visit};
use super::App;

fn routes() -> Routes {
    Routes::default()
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
        .merge(sign_in::routes())
        .merge(reference::routes())
}

pub(super) fn router(app: &App) -> Router<App> {
    routes().into_router(app).merge(frame::assets::router())
}

/// The method and path pattern of every page and action.
pub fn route_table() -> Vec<(Method, &'static str)> {
    routes().table()
}
