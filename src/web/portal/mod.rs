//! The portal: pages for people. Each handler takes a [`Visit`], makes operations through the
//! adapter and renders a template. What all pages share is in `frame`.

mod account;
mod audit;
mod certificates;
mod frame;
mod guards;
mod invites;
mod keys;
mod overview;
mod reference;
mod sign;
mod sign_in;
mod tokens;
mod users;

use axum::{Router, http::Method};

pub(super) use self::frame::unrouted;
use self::frame::{Routes, Visit};
use super::App;

fn routes() -> Routes {
    Routes::default()
        .merge(certificates::routes())
        .merge(account::routes())
        .merge(audit::routes())
        .merge(guards::routes())
        .merge(invites::routes())
        .merge(keys::routes())
        .merge(overview::routes())
        .merge(reference::routes())
        .merge(sign::routes())
        .merge(tokens::routes())
        .merge(users::routes())
        .merge(sign_in::routes())
}

pub(super) fn router(app: &App) -> Router<App> {
    routes().into_router(app).merge(frame::assets::router())
}

/// The method and path pattern of every page and action.
pub fn route_table() -> Vec<(Method, &'static str)> {
    routes().table()
}
