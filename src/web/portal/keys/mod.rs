//! Keys: the list, making one, and one key's page with its tabs.

mod access;
mod choice;
mod create;
mod custody;
mod read;
mod settings;
mod tabs;

pub use choice::KeyChoice;
pub use tabs::KeyPage;

use super::Routes;

pub fn routes() -> Routes {
    Routes::default()
        .merge(read::routes())
        .merge(create::routes())
        .merge(access::routes())
        .merge(settings::routes())
        .merge(custody::routes())
}
