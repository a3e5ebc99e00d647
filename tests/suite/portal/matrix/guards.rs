//! The rows for rules, approvals, workloads and second factors.

use serde_json::json;

use super::{
    Row, at, plain, row,
    world::{OVERSEERS, READERS, USERS, Who, Who::*, World},
};
use crate::{
    guards::code,
    support::{http::Client, server::password},
};

pub fn rows() -> Vec<Row> {
    [rules(), workloads(), approvals(), security()].into_iter().flatten().collect()
}

fn api(world: &World, who: Who) -> Client {
    world.server.user(&who.name()).passphrase(&who.passphrase())
}

/// A new key, with the same users as `release`.
fn fresh(world: &World) -> String {
    let key = world.fresh_key();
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

fn workloads() -> Vec<Row> {
    let added = |world: &World, rest: &str| {
        let workload = json!({"name": world.fresh_name(), "provider": "gitlab",
            "issuer": "http://127.0.0.1:9", "owner_id": 1, "repository_id": 2});
        let id = api(world, KeyAdmin).post("/api/v1/keys/release/workloads", workload).string("id");
        at(format!("/key/release/workloads/{id}{rest}"))
    };
    vec![
        plain("GET /key/{key}/workloads", OVERSEERS),
        plain("POST /key/{key}/attended", OVERSEERS),
        plain("POST /key/{key}/unattended", &[KeyAdmin]),
        plain("GET /key/{key}/workloads/new", &[KeyAdmin]),
        row("POST /key/{key}/workloads/new", &[KeyAdmin], |world, _| {
            let form = at("/key/release/workloads/new").with("name", world.fresh_name());
            let form = form.with("issuer", "http://127.0.0.1:9").with("audience", "x");
            form.with("owner_id", 1).with("repository_id", 2)
        }),
        row("GET /key/{key}/workloads/{id}", OVERSEERS, move |world, _| added(world, "")),
        row("POST /key/{key}/workloads/{id}/remove", OVERSEERS, move |it, _| added(it, "/remove")),
    ]
}

fn approvals() -> Vec<Row> {
    let guarded = |world: &World| {
        let key = fresh(world);
        api(world, KeyAdmin)
            .put(&format!("/api/v1/keys/{key}/rules"), json!({"approvals": 1}))
            .ok();
        key
    };
    let asked = move |world: &World, rest: &str| {
        let reply = api(world, User).upload(&format!("/sign/data?key={}", guarded(world)), "x");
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
            api(world, KeyAdmin).put("/api/v1/keys/release/webhook", hook).ok();
            at("/key/release/approvals/remove-webhook")
        }),
    ]
}

fn security() -> Vec<Row> {
    let with_password = |path| at(path).with("password", password(&User.name()));
    vec![
        plain("GET /security", USERS),
        row("POST /security/begin", &[User], move |_, _| with_password("/security/begin")),
        row("POST /security/off", &[User], move |_, _| with_password("/security/off")),
        // Success would end the visitor's use of their password, so this is another user's seed.
        row("POST /security/confirm", &[], |world, _| {
            let (name, path) = (world.fresh_name(), "/api/v1/account/second-factor");
            let begun =
                world.server.add_user(&name).post(path, json!({"password": password(&name)}));
            let secret = begun.string("secret");
            at("/security/confirm").with("code", code(&secret, 1)).with("secret", secret)
        }),
        row("POST /security/tokens", USERS, |_, _| at("/security/tokens").with("name", "laptop")),
        row("POST /security/tokens/{id}/revoke", &[User], |world, _| {
            let made = api(world, User).post("/api/v1/account/tokens", json!({"name": "laptop"}));
            at(format!("/security/tokens/{}/revoke", made.string("id")))
        }),
        plain("POST /security/require", &[Admin]),
        plain("GET /user/{user}/second-factor", &[Admin]),
        plain("POST /user/{user}/second-factor/require", &[Admin]),
        row("POST /user/{user}/second-factor/reset", &[Admin], |world, _| {
            let user = world.fresh_user();
            at(format!("/user/{user}/second-factor/reset")).with("confirm", user)
        }),
    ]
}
