//! The rows for the audit log and its checkpoints.

use super::{
    Row, at, plain, row,
    world::{OVERSEERS, USERS, Who::*},
};

pub fn rows() -> Vec<Row> {
    vec![
        plain("GET /audit", USERS),
        plain("GET /audit/export.csv", USERS),
        plain("GET /audit/export.json", USERS),
        plain("GET /audit/checkpoint", USERS),
        plain("GET /audit/proof", USERS),
        plain("GET /audit/proof/export", &[Admin]),
        row("POST /audit/proof/compare", &[Admin], |world, _| {
            let checkpoint = world.server.admin().get("/api/v1/audit/checkpoint").ok().text();
            at("/audit/proof/compare").with("checkpoint", checkpoint)
        }),
        row("GET /audit/{id}", OVERSEERS, |world, _| {
            at(format!("/audit/{}", world.server.audit("key=release&action=create-key")[0]["id"]))
        }),
    ]
}
