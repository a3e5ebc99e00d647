//! Keys: the list, making one, and one key's page. Its other tabs are with their resources:
//! `grants`, `tokens`, `workloads`, `rules` and `approvals`.

mod certificates;
mod choice;
mod create;
mod export;
mod read;
mod rotation;
mod settings;
mod tabs;
mod undelete;

pub use choice::KeyChoice;
pub use tabs::KeyPage;

use super::Routes;

pub fn routes() -> Routes {
    Routes::default()
        .merge(read::routes())
        .merge(create::routes())
        .merge(certificates::routes())
        .merge(settings::routes())
        .merge(rotation::routes())
        .merge(export::routes())
        .merge(undelete::routes())
}
