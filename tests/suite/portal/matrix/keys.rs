//! The rows for keys, grants, invites to a key, and tokens.

use serde_json::json;

use super::{
    Row, at, plain, row,
    world::{OVERSEERS, READERS, SECRET, SIGNERS, USERS, Who::*, World},
};
use crate::support::{
    fresh::fresh_name,
    hsm::PIN,
    keys::{add_exportable_key, add_key_in_hsm, delete_key},
    packages::Gpg,
    server::passphrase,
};

pub fn rows() -> Vec<Row> {
    [keys(), hsms_and_rotation(), access(), tokens(), export_and_undelete()]
        .into_iter()
        .flatten()
        .collect()
}

fn keys() -> Vec<Row> {
    let action = |route: &'static str| {
        row(route, &[Admin], move |world, _| {
            let key = world.server.fresh_key();
            world.server.grant(&key, &KeyAdmin.name(), true);
            let attempt = at(route["POST ".len()..].replace("{key}", &key));
            attempt.with("name", fresh_name()).with("confirm", key)
        })
    };
    let new = |path| at(path).with("name", fresh_name()).twice("passphrase", SECRET);
    vec![
        plain("GET /keys", USERS),
        plain("GET /keys/new", &[Admin]),
        plain("GET /keys/import", &[Admin]),
        row("POST /keys/new", &[Admin], move |_, _| new("/keys/new").with("algorithm", "ed25519")),
        row("POST /keys/import", &[Admin], move |_, _| {
            let gpg = Gpg::empty();
            let key = gpg.export_secret(&gpg.generate("ed25519", "sign", ""), "");
            new("/keys/import").with("secret_key", key)
        }),
        plain("GET /key/{key}", READERS),
        plain("GET /key/{key}/settings", READERS),
        plain("POST /key/{key}/revocation", OVERSEERS),
        row("GET /key/{key}/certificate", READERS, |_, _| at("/key/certified/certificate")),
        row("POST /key/{key}/certificate-request", &[KeyAdmin], |_, _| {
            at("/key/certified/certificate-request")
        }),
        row("POST /key/{key}/certificate", &[KeyAdmin], |world, _| {
            let own = world.server.anonymous().get("/keys/certified.crt").ok().text();
            at("/key/certified/certificate").with("certificate", own)
        }),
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

fn hsms_and_rotation() -> Vec<Row> {
    let action = |route: &'static str| {
        row(route, &[KeyAdmin], move |world, _| {
            let key = world.server.fresh_key();
            world.server.grant(&key, &User.name(), false);
            world.server.grant(&key, &KeyAdmin.name(), true);
            let attempt = at(route["POST ".len()..].replace("{key}", &key)).with("confirm", key);
            attempt.with("name", fresh_name()).twice("new_passphrase", SECRET)
        })
    };
    vec![
        plain("GET /keys/hsms", &[Admin]),
        plain("GET /keys/adopt", &[Admin]),
        row("POST /keys/adopt", &[Admin], |world, _| {
            let label = fresh_name();
            let id = hex::encode(&label);
            world.hsm.run(
                PIN,
                &["--keypairgen", "--key-type", "EC:prime256v1", "--label", &label, "--id", &id],
            );
            let attempt = at("/keys/adopt").with("hsm", "main").with("hsm_pin", PIN);
            attempt.with("name", &label).with("hsm_key", label).twice("passphrase", SECRET)
        }),
        row("POST /key/{key}/hsm-pin", &[KeyAdmin], |world, _| {
            let key = add_key_in_hsm(&world.server);
            world.server.grant(&key, &User.name(), false);
            world.server.grant(&key, &KeyAdmin.name(), true);
            at(format!("/key/{key}/hsm-pin")).with("hsm_pin", PIN)
        }),
        plain("GET /key/{key}/rotation", OVERSEERS),
        plain("GET /key/{key}/revoke", OVERSEERS),
        action("POST /key/{key}/rotate"),
        action("POST /key/{key}/retire"),
        action("POST /key/{key}/revoke"),
    ]
}

fn access() -> Vec<Row> {
    let action = |route: &'static str| {
        row(route, OVERSEERS, move |world, _| {
            let user = world.server.fresh_user();
            world.server.grant("release", &user, false);
            at(route["POST ".len()..].replace("{key}", "release").replace("{user}", &user))
        })
    };
    let invite = |world: &World, key: &str, user: String| {
        let invite = json!({"user": user, "passphrase": passphrase("admin")});
        world.server.admin().post(&format!("/api/v1/keys/{key}/invites"), invite).ok()
    };
    let code =
        move |world: &World| invite(world, &world.server.fresh_key(), User.name()).string("code");
    vec![
        plain("GET /key/{key}/access", OVERSEERS),
        plain("GET /key/{key}/access/{user}", READERS),
        row("POST /key/{key}/invite", &[KeyAdmin], |world, _| {
            at("/key/release/invite").with("user", world.server.fresh_user())
        }),
        row("POST /key/{key}/grant", &[KeyAdmin], |world, _| {
            at("/key/release/grant")
                .with("user", world.server.fresh_user())
                .twice("new_passphrase", SECRET)
        }),
        action("POST /key/{key}/access/{user}/promote"),
        action("POST /key/{key}/access/{user}/demote"),
        action("POST /key/{key}/access/{user}/revoke"),
        row("POST /invites/{id}/revoke", OVERSEERS, move |world, _| {
            at(format!(
                "/invites/{}/revoke",
                invite(world, "release", world.server.fresh_user()).string("id")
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

fn export_and_undelete() -> Vec<Row> {
    vec![
        plain("GET /keys/deleted", &[Admin]),
        row("POST /keys/deleted/{id}/undelete", &[Admin], |world, _| {
            at(format!(
                "/keys/deleted/{}/undelete",
                delete_key(&world.server, &world.server.fresh_key())
            ))
        }),
        row("POST /key/{key}/export", &[KeyAdmin], |world, _| {
            let name = fresh_name();
            add_exportable_key(&world.server, &name);
            world.server.grant(&name, &User.name(), false);
            world.server.grant(&name, &KeyAdmin.name(), true);
            at(format!("/key/{name}/export")).twice("export_passphrase", "for the safe")
        }),
    ]
}
