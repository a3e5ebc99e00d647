//! The rows for rules, approvals and a key's switches.

use serde_json::json;

use super::{
    Attempt, Row, at,
    callers::{OVERSEERS, READERS, USERS, Who::*, World},
    plain, row,
    workloads::workload,
};
use crate::support::site::KEY;

pub fn rows() -> Vec<Row> {
    [rules(), switches(), approvals()].into_iter().flatten().collect()
}

/// A path below a new key, of which `key-admin` is a key admin and `user` a user.
fn fresh(world: &World, rest: &str) -> String {
    let key = world.server.fresh_key();
    world.server.grant(&key, "key-admin", true);
    world.server.grant(&key, "user", false);
    format!("/api/v1/keys/{key}{rest}")
}

fn token(world: &World, rest: &str) -> Attempt {
    let token = world.server.token("user", "release");
    at(format!("/api/v1/tokens/{}{rest}", token.split('_').nth(1).unwrap()))
}

fn rules() -> Vec<Row> {
    vec![
        row("GET /api/v1/keys/{key}/rules", READERS, |_| at(format!("{KEY}/rules"))),
        row("PUT /api/v1/keys/{key}/rules", &[KeyAdmin], |_| at(format!("{KEY}/rules"))),
        row("POST /api/v1/keys/{key}/rules/try", OVERSEERS, |_| at(format!("{KEY}/rules/try"))),
        row("GET /api/v1/tokens/{id}/rules", READERS, |world| token(world, "/rules")),
        row("PUT /api/v1/tokens/{id}/rules", &[User, KeyAdmin], |world| token(world, "/rules")),
        row("POST /api/v1/tokens/{id}/rules/try", READERS, |world| token(world, "/rules/try")),
        row("GET /api/v1/workloads/{id}/rules", OVERSEERS, |world| workload(world, "/rules")),
        row("PUT /api/v1/workloads/{id}/rules", &[KeyAdmin], |world| workload(world, "/rules")),
        row("POST /api/v1/workloads/{id}/rules/try", OVERSEERS, |it| workload(it, "/rules/try")),
    ]
}

fn switches() -> Vec<Row> {
    let hook = || json!({"url": "http://127.0.0.1:9/"});
    let hooked = move |world: &World| {
        world.caller(KeyAdmin).put(&format!("{KEY}/webhook"), hook()).ok();
        at(format!("{KEY}/webhook"))
    };
    vec![
        row("GET /api/v1/keys/{key}/guards", READERS, |_| at(format!("{KEY}/guards"))),
        row("PUT /api/v1/keys/{key}/frozen", OVERSEERS, |world| at(fresh(world, "/frozen"))),
        row("DELETE /api/v1/keys/{key}/frozen", &[KeyAdmin], |_| at(format!("{KEY}/frozen"))),
        row("PUT /api/v1/keys/{key}/unattended", &[KeyAdmin], |_| at(format!("{KEY}/unattended"))),
        row("DELETE /api/v1/keys/{key}/unattended", OVERSEERS, |it| at(fresh(it, "/unattended"))),
        row("GET /api/v1/keys/{key}/client-cas", OVERSEERS, |_| at(format!("{KEY}/client-cas"))),
        row("PUT /api/v1/keys/{key}/client-cas", &[KeyAdmin], |world| {
            at(fresh(world, "/client-cas")).json(json!({"cas": []}))
        }),
        row("PUT /api/v1/keys/{key}/webhook", &[KeyAdmin], move |_| {
            at(format!("{KEY}/webhook")).json(hook())
        }),
        row("GET /api/v1/keys/{key}/webhook", OVERSEERS, hooked),
        row("DELETE /api/v1/keys/{key}/webhook", OVERSEERS, hooked),
    ]
}

fn approvals() -> Vec<Row> {
    let guarded = |world: &World| {
        let key = fresh(world, "");
        world.caller(KeyAdmin).put(&format!("{key}/rules"), json!({"approvals": 1})).ok();
        key
    };
    let asked = move |rest: &'static str| {
        move |world: &World| {
            let sign = guarded(world).replace("/api/v1/keys/", "/sign/data?key=");
            let id = world.caller(User).upload(&sign, "data").string("approval");
            at(format!("/api/v1/approvals/{id}{rest}"))
        }
    };
    vec![
        plain("GET /api/v1/approvals", USERS),
        row("GET /api/v1/approvals/{id}", READERS, asked("")),
        row("GET /api/v1/approvals/{id}/files", READERS, asked("/files")),
        row("POST /api/v1/approvals/{id}/approve", &[KeyAdmin], asked("/approve")),
        row("POST /api/v1/approvals/{id}/reject", READERS, asked("/reject")),
        row("GET /api/v1/keys/{key}/members", OVERSEERS, |_| at(format!("{KEY}/members"))),
        row("PUT /api/v1/keys/{key}/members/{user}", &[KeyAdmin], move |world| {
            at(format!("{}/members/user", guarded(world)))
        }),
    ]
}
