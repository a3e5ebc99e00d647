//! The rows for workloads.

use serde_json::json;

use super::{
    Row, at, plain, row,
    world::{OVERSEERS, Who::*, World},
};
use crate::support::{fresh::fresh_name, issuer::encode};

pub fn rows() -> Vec<Row> {
    let added = |world: &World, rest: &str| {
        let workload = json!({"name": fresh_name(), "provider": "gitlab",
            "issuer": "http://127.0.0.1:9", "owner_id": 1, "repository_id": 2});
        let id = world.api(KeyAdmin).post("/api/v1/keys/release/workloads", workload).string("id");
        at(format!("/key/release/workloads/{id}{rest}"))
    };
    vec![
        plain("GET /key/{key}/workloads", OVERSEERS),
        plain("POST /key/{key}/attended", OVERSEERS),
        plain("POST /key/{key}/unattended", &[KeyAdmin]),
        plain("POST /key/{key}/client-cas", &[KeyAdmin]),
        plain("GET /key/{key}/workloads/new", &[KeyAdmin]),
        row("POST /key/{key}/workloads/new", &[KeyAdmin], |_, _| {
            let form = at("/key/release/workloads/new").with("name", fresh_name());
            let form = form.with("issuer", "http://127.0.0.1:9").with("audience", "x");
            form.with("owner_id", 1).with("repository_id", 2)
        }),
        row("GET /key/{key}/workloads/{id}", OVERSEERS, move |world, _| added(world, "")),
        row("POST /key/{key}/workloads/{id}/jwks", &[KeyAdmin], move |world, _| {
            let key = json!({"kty": "OKP", "crv": "Ed25519", "x": encode([9; 32])});
            added(world, "/jwks").with("jwks", key)
        }),
        row("POST /key/{key}/workloads/{id}/remove", OVERSEERS, move |it, _| added(it, "/remove")),
    ]
}
