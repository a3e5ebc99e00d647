//! The rows for workloads.

use serde_json::json;

use super::{
    Attempt, Row, at,
    callers::{
        OVERSEERS,
        Who::{self, *},
        World,
    },
    row,
};
use crate::support::{fresh::fresh_name, http::with, site::KEY};

pub fn rows() -> Vec<Row> {
    let exchange = |id_token| at(format!("{KEY}/exchange")).json(json!({"id_token": id_token}));
    vec![
        row("GET /api/v1/keys/{key}/workloads", OVERSEERS, |_| at(format!("{KEY}/workloads"))),
        row("POST /api/v1/keys/{key}/workloads", &[KeyAdmin], |world| {
            at(format!("{KEY}/workloads")).json(wanted_workload(world))
        }),
        row("GET /api/v1/workloads/{id}", OVERSEERS, |world| workload(world, "")),
        row("DELETE /api/v1/workloads/{id}", OVERSEERS, |world| workload(world, "")),
        row("PUT /api/v1/workloads/{id}/jwks", &[KeyAdmin], |world| {
            workload(world, "/jwks").json(json!({"jwks": world.issuer.key_set()}))
        }),
        // Only the ID token counts here, whatever else the caller shows.
        row("POST /api/v1/keys/{key}/exchange", &[], move |_| exchange(String::from("a.b.c"))),
        row("POST /api/v1/keys/{key}/exchange", Who::ALL, move |world| {
            exchange(world.issuer.sign(&world.issuer.github()))
        }),
    ]
}

fn wanted_workload(world: &World) -> serde_json::Value {
    with(world.issuer.workload(), json!({"name": fresh_name()}))
}

pub fn workload(world: &World, rest: &str) -> Attempt {
    let added = world.caller(KeyAdmin).post(&format!("{KEY}/workloads"), wanted_workload(world));
    at(format!("/api/v1/workloads/{}{rest}", added.ok().string("id")))
}
