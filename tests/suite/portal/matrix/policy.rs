//! The rows for rules, freezing and approvals.

use serde_json::json;

use super::{
    Row, at, plain, row,
    world::{OVERSEERS, READERS, USERS, Who::*, World},
};

pub fn rows() -> Vec<Row> {
    [rules(), approvals()].into_iter().flatten().collect()
}

/// A new key, with the same users as `release`.
fn fresh(world: &World) -> String {
    let key = world.server.fresh_key();
    world.server.grant(&key, &KeyAdmin.name(), true);
    world.server.grant(&key, &User.name(), false);
    key
}

fn rules() -> Vec<Row> {
    vec![
        plain("GET /key/{key}/rules", READERS),
        row("POST /key/{key}/rules", &[KeyAdmin], |world, _| {
            at(format!("/key/{}/rules", fresh(world))).with("operations", "sign-rpm")
        }),
        row("POST /key/{key}/rules", OVERSEERS, |_, _| {
            at("/key/release/rules").with("operations", "sign-rpm").with("try", "on")
        }),
        row("POST /key/{key}/freeze", OVERSEERS, |it, _| at(format!("/key/{}/freeze", fresh(it)))),
        plain("POST /key/{key}/unfreeze", &[KeyAdmin]),
    ]
}

fn approvals() -> Vec<Row> {
    let guarded = |world: &World| {
        let key = fresh(world);
        world.api(KeyAdmin).put(&format!("/api/v1/keys/{key}/rules"), json!({"approvals": 1})).ok();
        key
    };
    let asked = move |world: &World, rest: &str| {
        let reply = world.api(User).upload(&format!("/sign/data?key={}", guarded(world)), "x");
        at(format!("/approvals/{}{rest}", reply.string("approval"))).with("seen", 1)
    };
    vec![
        plain("GET /approvals", USERS),
        row("GET /approvals/{id}", READERS, move |world, _| asked(world, "")),
        row("POST /approvals/{id}/approve", &[KeyAdmin], move |world, _| asked(world, "/approve")),
        row("POST /approvals/{id}/reject", READERS, move |world, _| asked(world, "/reject")),
        plain("GET /key/{key}/approvals", OVERSEERS),
        row("POST /key/{key}/approvals/admit", &[KeyAdmin], move |world, _| {
            at(format!("/key/{}/approvals/admit", guarded(world))).with("user", "user")
        }),
        row("POST /key/{key}/approvals", &[KeyAdmin], |_, _| {
            at("/key/release/approvals").with("url", "http://127.0.0.1:9/")
        }),
        row("POST /key/{key}/approvals/remove-webhook", OVERSEERS, |world, _| {
            let hook = json!({"url": "http://127.0.0.1:9/"});
            world.api(KeyAdmin).put("/api/v1/keys/release/webhook", hook).ok();
            at("/key/release/approvals/remove-webhook")
        }),
    ]
}
