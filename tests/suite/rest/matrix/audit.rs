//! The rows for the audit log, its checkpoints, and the overview that is drawn from it.

use super::{
    Row, at,
    callers::{USERS, Who::Admin},
    plain, row,
};

pub fn rows() -> Vec<Row> {
    vec![
        plain("GET /api/v1/audit", USERS),
        plain("GET /api/v1/overview", USERS),
        plain("GET /api/v1/audit/checkpoint", USERS),
        plain("GET /api/v1/audit/export", &[Admin]),
        plain("GET /api/v1/audit/verify", &[Admin]),
        row("POST /api/v1/audit/verify", &[Admin], |world| {
            let checkpoint = world.server.admin().get("/api/v1/audit/checkpoint").ok().json();
            at("/api/v1/audit/verify").json(checkpoint)
        }),
    ]
}
