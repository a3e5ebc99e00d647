//! The rows for signing in, users, keys, grants, invites, tokens, signing and the audit log.

use serde_json::json;

use super::{
    Row, at, plain, row,
    world::{OVERSEERS, READERS, SIGNERS, USERS, Who, Who::*, World},
};
use crate::support::{
    packages::{Gpg, sample_rpm},
    server::{passphrase, password},
};

const SECRET: &str = "long enough";

pub fn rows() -> Vec<Row> {
    [entry(), users(), keys(), access(), tokens(), records()].into_iter().flatten().collect()
}

fn entry() -> Vec<Row> {
    let password_code = |world: &World| {
        let path = format!("/api/v1/users/{}/invites", world.fresh_user());
        world.server.admin().post(&path, json!({})).string("code")
    };
    vec![
        plain("GET /login", Who::ALL),
        row("POST /login", Who::ALL, |_, _| {
            at("/login").with("name", "admin").with("password", password("admin"))
        }),
        plain("GET /setup", Who::ALL),
        row("POST /setup", &[], |_, _| at("/setup").with("name", "x").twice("password", SECRET)),
        row("GET /invite", Who::ALL, move |w, _| at(format!("/invite?code={}", password_code(w)))),
        row("POST /invite", Who::ALL, move |world, _| {
            at("/invite").with("code", password_code(world)).twice("password", SECRET)
        }),
        plain("POST /logout", USERS),
        plain("GET /", USERS),
        plain("GET /reference", USERS),
        plain("GET /account", USERS),
        row("POST /account/password", USERS, |_, who| {
            let same = password(&who.name());
            at("/account/password").with("password", &same).twice("new_password", &same)
        }),
        row("POST /account/sessions/{id}/end", &[User], |world, _| {
            let query = "SELECT sessions.id FROM sessions JOIN users ON users.id = user_id \
                WHERE name = 'user'";
            let earlier: String = world.server.sql(query)[0].get("id").unwrap();
            world.sign_in(User);
            at(format!("/account/sessions/{earlier}/end"))
        }),
    ]
}

fn users() -> Vec<Row> {
    // One request carries the fields of every action on a user.
    let action = |route: &'static str| {
        row(route, &[Admin], move |world, _| {
            let user = world.fresh_user();
            let attempt = at(route["POST ".len()..].replace("{user}", &user));
            attempt.with("name", world.fresh_name()).with("confirm", user).twice("password", SECRET)
        })
    };
    let pages = ["GET /users", "GET /users/new", "GET /user/{user}"];
    let actions = [
        "POST /users/new",
        "POST /users/invite",
        "POST /user/{user}/invite",
        "POST /user/{user}/rename",
        "POST /user/{user}/password",
        "POST /user/{user}/promote",
        "POST /user/{user}/demote",
        "POST /user/{user}/disable",
        "POST /user/{user}/enable",
        "POST /user/{user}/delete",
    ];
    pages.map(|page| plain(page, &[Admin])).into_iter().chain(actions.map(action)).collect()
}

fn keys() -> Vec<Row> {
    let action = |route: &'static str| {
        row(route, &[Admin], move |world, _| {
            let key = world.fresh_key();
            world.server.grant(&key, &KeyAdmin.name(), true);
            let attempt = at(route["POST ".len()..].replace("{key}", &key));
            attempt.with("name", world.fresh_name()).with("confirm", key)
        })
    };
    let new =
        |world: &World, path| at(path).with("name", world.fresh_name()).twice("passphrase", SECRET);
    vec![
        plain("GET /keys", USERS),
        plain("GET /keys/new", &[Admin]),
        plain("GET /keys/import", &[Admin]),
        row("POST /keys/new", &[Admin], move |w, _| {
            new(w, "/keys/new").with("algorithm", "ed25519")
        }),
        row("POST /keys/import", &[Admin], move |world, _| {
            let gpg = Gpg::empty();
            let key = gpg.export_secret(&gpg.generate("ed25519", "sign", ""), "");
            new(world, "/keys/import").with("secret_key", key)
        }),
        plain("GET /key/{key}", READERS),
        plain("GET /key/{key}/settings", READERS),
        plain("POST /key/{key}/revocation", OVERSEERS),
        plain("POST /key/{key}/expiry", &[KeyAdmin]),
        row("POST /key/{key}/passphrase", SIGNERS, |_, who| {
            at("/key/release/passphrase").twice("new_passphrase", &who.passphrase())
        }),
        action("POST /key/{key}/rename"),
        action("POST /key/{key}/disable"),
        action("POST /key/{key}/enable"),
        action("POST /key/{key}/delete"),
    ]
}

fn access() -> Vec<Row> {
    let action = |route: &'static str| {
        row(route, OVERSEERS, move |world, _| {
            let user = world.fresh_user();
            world.server.grant("release", &user, false);
            at(route["POST ".len()..].replace("{key}", "release").replace("{user}", &user))
        })
    };
    let invite = |world: &World, key: &str, user: String| {
        let invite = json!({"user": user, "passphrase": passphrase("admin")});
        world.server.admin().post(&format!("/api/v1/keys/{key}/invites"), invite).ok()
    };
    let code = move |world: &World| invite(world, &world.fresh_key(), User.name()).string("code");
    vec![
        plain("GET /key/{key}/access", OVERSEERS),
        plain("GET /key/{key}/access/{user}", READERS),
        row("POST /key/{key}/invite", &[KeyAdmin], |world, _| {
            at("/key/release/invite").with("user", world.fresh_user())
        }),
        row("POST /key/{key}/grant", &[KeyAdmin], |world, _| {
            at("/key/release/grant")
                .with("user", world.fresh_user())
                .twice("new_passphrase", SECRET)
        }),
        action("POST /key/{key}/access/{user}/promote"),
        action("POST /key/{key}/access/{user}/demote"),
        action("POST /key/{key}/access/{user}/revoke"),
        row("POST /invites/{id}/revoke", OVERSEERS, move |world, _| {
            at(format!(
                "/invites/{}/revoke",
                invite(world, "release", world.fresh_user()).string("id")
            ))
        }),
        row("GET /invite/key", USERS, move |w, _| at(format!("/invite/key?code={}", code(w)))),
        row("POST /invite/key", &[User], move |world, _| {
            at("/invite/key").with("code", code(world)).twice("new_passphrase", SECRET)
        }),
    ]
}

fn tokens() -> Vec<Row> {
    let page = |world: &World| {
        format!(
            "/token/{}",
            world.server.token(&KeyAdmin.name(), "release").split('_').nth(1).unwrap()
        )
    };
    vec![
        plain("GET /tokens", USERS),
        plain("GET /tokens/new", USERS),
        plain("GET /key/{key}/tokens", READERS),
        row("POST /tokens/new", SIGNERS, |_, _| {
            at("/tokens/new")
                .with("name", "ci")
                .with("key", "release")
                .with("operations", "sign-rpm")
        }),
        row("GET /token/{id}", OVERSEERS, move |world, _| at(page(world))),
        row("POST /token/{id}/revoke", OVERSEERS, move |world, _| at(page(world) + "/revoke")),
    ]
}

fn records() -> Vec<Row> {
    vec![
        plain("GET /sign", USERS),
        row("POST /sign", SIGNERS, |_, _| {
            at("/sign").with("key", "release").with("kind", "rpm").file(sample_rpm())
        }),
        plain("GET /verify", USERS),
        row("POST /verify", USERS, |_, _| at("/verify").file(sample_rpm())),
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
