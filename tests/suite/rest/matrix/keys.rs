//! The rows for keys, grants and tokens.

use serde_json::json;

use super::{
    Row, at,
    callers::{OVERSEERS, READERS, USERS, Who::*, World},
    plain, row,
};
use crate::support::{
    fresh::fresh_name,
    hsm::PIN,
    keys::{add_exportable_key, add_key_in_hsm, delete_key},
    server::passphrase,
    site::KEY,
};

pub fn rows() -> Vec<Row> {
    [keys(), hsms_and_rotation(), grants(), tokens(), export_and_undelete()]
        .into_iter()
        .flatten()
        .collect()
}

fn keys() -> Vec<Row> {
    let administered = |world: &World| {
        let key = world.server.fresh_key();
        world.server.grant(&key, "key-admin", true);
        at(format!("/api/v1/keys/{key}"))
    };
    vec![
        plain("GET /api/v1/keys", USERS),
        plain(
            "GET /api/v1/signing-keys",
            &[Outsider, OtherKeyAdmin, OtherKeyToken, Token, User, KeyAdmin, LockedKeyAdmin, Admin],
        ),
        row("POST /api/v1/keys", &[Admin], |_| {
            let name = fresh_name();
            let key = json!({"name": name, "algorithm": "ed25519", "passphrase": "long enough"});
            at("/api/v1/keys").json(key)
        }),
        row("GET /api/v1/keys/{key}", READERS, |_| at(KEY)),
        row("PATCH /api/v1/keys/{key}", &[Admin], move |world| {
            administered(world).json(json!({"disabled": true}))
        }),
        row("DELETE /api/v1/keys/{key}", &[Admin], administered),
        row("PUT /api/v1/keys/{key}/expiry", &[KeyAdmin], |_| {
            at(format!("{KEY}/expiry")).json(json!({"expires": "2099-01-01"}))
        }),
        row("POST /api/v1/keys/{key}/certificate-request", &[KeyAdmin], |_| {
            at("/api/v1/keys/certified/certificate-request").json(json!({}))
        }),
        row("PUT /api/v1/keys/{key}/certificate", &[KeyAdmin], |world| {
            let own = world.server.anonymous().get("/keys/certified.crt").ok().text();
            at("/api/v1/keys/certified/certificate").json(json!({"certificate": own}))
        }),
        row("GET /api/v1/keys/{key}/revocation", OVERSEERS, |_| at(format!("{KEY}/revocation"))),
    ]
}

fn hsms_and_rotation() -> Vec<Row> {
    let of_a_fresh_key = |route: &'static str| {
        row(route, &[KeyAdmin], move |world| {
            let (key, is_rotation) = (world.server.fresh_key(), route.starts_with("POST"));
            world.server.grant(&key, "user", false);
            world.server.grant(&key, "key-admin", true);
            let successor = json!({"name": fresh_name(), "new_passphrase": "long enough"});
            at(route.split_once(' ').unwrap().1.replace("{key}", &key)).json(if is_rotation {
                successor
            } else {
                json!({})
            })
        })
    };
    vec![
        plain("GET /api/v1/hsms", &[Admin]),
        row("PUT /api/v1/keys/{key}/hsm-pin", &[KeyAdmin], |world| {
            let key = add_key_in_hsm(&world.server);
            world.server.grant(&key, "user", false);
            world.server.grant(&key, "key-admin", true);
            at(format!("/api/v1/keys/{key}/hsm-pin")).json(json!({"hsm_pin": PIN}))
        }),
        of_a_fresh_key("POST /api/v1/keys/{key}/successor"),
        of_a_fresh_key("PUT /api/v1/keys/{key}/retired"),
        of_a_fresh_key("PUT /api/v1/keys/{key}/revoked"),
    ]
}

fn grants() -> Vec<Row> {
    const GRANT: &str = "PUT /api/v1/keys/{key}/users/{user}";
    let granted = |world: &World| {
        let user = world.server.fresh_user();
        world.server.grant("release", &user, false);
        at(format!("{KEY}/users/{user}"))
    };
    vec![
        row("GET /api/v1/keys/{key}/users", OVERSEERS, |_| at(format!("{KEY}/users"))),
        row("GET /api/v1/keys/{key}/users/{user}", READERS, |_| at(format!("{KEY}/users/user"))),
        row(GRANT, &[KeyAdmin], |world| {
            at(format!("{KEY}/users/{}", world.server.fresh_user()))
                .json(json!({"new_passphrase": "long enough"}))
        }),
        row(GRANT, &[KeyAdmin, Admin], move |world| {
            granted(world).json(json!({"key_admin": true}))
        }),
        row("DELETE /api/v1/keys/{key}/users/{user}", &[KeyAdmin, Admin], granted),
        row("PUT /api/v1/keys/{key}/passphrase", &[User], |_| {
            let same = passphrase("user");
            at(format!("{KEY}/passphrase"))
                .json(json!({"passphrase": same, "new_passphrase": same}))
        }),
    ]
}

fn tokens() -> Vec<Row> {
    let made = |world: &World| {
        let token = world.server.token("user", "release");
        at(format!("/api/v1/tokens/{}", token.split('_').nth(1).unwrap()))
    };
    vec![
        plain("GET /api/v1/tokens", USERS),
        row("GET /api/v1/keys/{key}/tokens", READERS, |_| at(format!("{KEY}/tokens"))),
        row("POST /api/v1/keys/{key}/tokens", &[User, KeyAdmin], |_| {
            at(format!("{KEY}/tokens")).json(json!({"name": "ci"}))
        }),
        row("GET /api/v1/tokens/{id}", READERS, made),
        row("DELETE /api/v1/tokens/{id}", READERS, made),
    ]
}

fn export_and_undelete() -> Vec<Row> {
    vec![
        plain("GET /api/v1/deleted-keys", &[Admin]),
        row("POST /api/v1/deleted-keys/{id}/undelete", &[Admin], |world| {
            let id = delete_key(&world.server, &world.server.fresh_key());
            at(format!("/api/v1/deleted-keys/{id}/undelete")).json(json!({}))
        }),
        row("POST /api/v1/keys/{key}/export", &[KeyAdmin], |world| {
            let name = fresh_name();
            add_exportable_key(&world.server, &name);
            world.server.grant(&name, "user", false);
            world.server.grant(&name, "key-admin", true);
            let body = json!({"export_passphrase": "for the safe"});
            at(format!("/api/v1/keys/{name}/export")).json(body)
        }),
    ]
}
