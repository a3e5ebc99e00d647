//! The rows for exporting and undeleting keys.

use super::{Row, at, plain, row, world::Who::*};
use crate::operate::custody::{add_exportable_key, delete};

pub fn rows() -> Vec<Row> {
    vec![
        plain("GET /keys/deleted", &[Admin]),
        row("POST /keys/deleted/{id}/undelete", &[Admin], |world, _| {
            at(format!("/keys/deleted/{}/undelete", delete(&world.server, &world.fresh_key())))
        }),
        row("POST /key/{key}/export", &[KeyAdmin], |world, _| {
            let name = world.fresh_name();
            add_exportable_key(&world.server, &name);
            world.server.grant(&name, &User.name(), false);
            world.server.grant(&name, &KeyAdmin.name(), true);
            at(format!("/key/{name}/export")).twice("export_passphrase", "for the safe")
        }),
    ]
}
