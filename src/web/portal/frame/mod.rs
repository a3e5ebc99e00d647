//! What every page shares: the session and forgery checks, forms and their errors, the layout's
//! menus and the static files. It knows no page in particular.

pub mod assets;
mod cookies;
mod failure;
mod forgery;
mod form;
mod input;
mod menu;
mod routes;
pub mod show;
mod visit;

pub use failure::unrouted;
pub use form::{Field, Form};
pub use routes::Routes;
pub use visit::{Visit, local_path};
