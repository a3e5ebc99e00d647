//! The REST API. Each handler parses, makes one operation and renders its reply; the OpenAPI
//! document is generated from the handlers.

mod audit;
mod caller;
mod certificates;
mod custody;
mod document;
mod extract;
mod grants;
mod guards;
mod invites;
mod keys;
mod proof;
mod public;
mod reports;
mod sign;
mod tokens;
mod trust;
mod users;
mod watch;

use axum::Router;
use utoipa_axum::router::OpenApiRouter;

pub use document::document;

use super::App;

type Routes = OpenApiRouter<App>;

pub(super) fn router() -> Router<App> {
    routes().into()
}

fn routes() -> Routes {
    Routes::new()
        .merge(sign::routes())
        .merge(users::routes())
        .merge(keys::routes())
        .merge(custody::routes())
        .merge(grants::routes())
        .merge(invites::routes())
        .merge(tokens::routes())
        .merge(certificates::routes())
        .merge(trust::routes())
        .merge(guards::routes())
        .merge(audit::routes())
        .merge(reports::routes())
        .merge(proof::routes())
        .merge(public::routes())
        .merge(watch::routes())
}
