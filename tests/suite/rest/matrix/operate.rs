//! The rows for metrics, and for exporting and undeleting keys.

use serde_json::json;

use super::{
    Row, at,
    callers::{Who, Who::*},
    plain, row,
};
use crate::operate::custody::{add_exportable_key, delete};

pub fn rows() -> Vec<Row> {
    vec![
        plain("GET /metrics", Who::ALL),
        plain("GET /api/v1/deleted-keys", &[Admin]),
        row("POST /api/v1/deleted-keys/{id}/undelete", &[Admin], |world| {
            let id = delete(&world.server, &world.fresh_key());
            at(format!("/api/v1/deleted-keys/{id}/undelete")).json(json!({}))
        }),
        row("POST /api/v1/keys/{key}/export", &[KeyAdmin], |world| {
            let name = world.fresh_name();
            add_exportable_key(&world.server, &name);
            world.server.grant(&name, "user", false);
            world.server.grant(&name, "key-admin", true);
            let body = json!({"export_passphrase": "for the safe"});
            at(format!("/api/v1/keys/{name}/export")).json(body)
        }),
    ]
}
