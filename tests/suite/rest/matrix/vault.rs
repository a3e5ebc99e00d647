//! The rows for signing, users, keys, grants, tokens and the audit log.

use chancery::rpm::Head;
use serde_json::json;

use super::{
    Row, at,
    callers::{OVERSEERS, SIGNERS, USERS, Who, Who::*, World},
    plain, row,
};
use crate::support::{
    packages::sample_rpm,
    server::{passphrase, password},
};

const KEY: &str = "/api/v1/keys/release";
/// Those who may see the key.
const READERS: &[Who] = &[User, KeyAdmin, LockedKeyAdmin, Admin];

pub fn rows() -> Vec<Row> {
    [public(), signing(), users(), keys(), grants(), tokens()].into_iter().flatten().collect()
}

fn public() -> Vec<Row> {
    let code = format!("chf_{}_{}", "0".repeat(20), "0".repeat(64));
    let set_up = json!({"code": code, "name": "intruder", "password": "long enough"});
    vec![
        plain("GET /healthz", Who::ALL),
        plain("GET /readyz", Who::ALL),
        plain("GET /openapi.json", Who::ALL),
        row("GET /keys/{name}.asc", Who::ALL, |_| at("/keys/release.asc")),
        row("POST /api/v1/setup", &[], move |_| at("/api/v1/setup").json(set_up.clone())),
        plain("GET /api/v1/audit", USERS),
    ]
}

fn signing() -> Vec<Row> {
    let head = Head::read(&mut &sample_rpm()[..]).unwrap().bytes().to_vec();
    vec![
        row("POST /sign/rpm", SIGNERS, |_| at("/sign/rpm?key=release").bytes(sample_rpm())),
        row("POST /sign/rpm-header", SIGNERS, move |_| {
            at("/sign/rpm-header?key=release").bytes(head.clone())
        }),
        row("POST /sign/text", SIGNERS, |_| at("/sign/text?key=release").bytes("text\n")),
        row("POST /sign/data", SIGNERS, |_| at("/sign/data?key=release").bytes("data")),
    ]
}

fn users() -> Vec<Row> {
    let fresh = |world: &World| at(format!("/api/v1/users/{}", world.fresh_user()));
    vec![
        plain("GET /api/v1/account", USERS),
        row("PUT /api/v1/account/password", &[User], |_| {
            let same = password("user");
            at("/api/v1/account/password").json(json!({"password": same, "new_password": same}))
        }),
        plain("GET /api/v1/users", &[Admin]),
        row("POST /api/v1/users", &[Admin], |world| {
            at("/api/v1/users").json(json!({"name": world.fresh_name(), "admin": true}))
        }),
        row("GET /api/v1/users/{user}", &[User, Admin], |_| at("/api/v1/users/user")),
        row("GET /api/v1/users/{user}/keys", &[User, Admin], |_| at("/api/v1/users/user/keys")),
        row("PATCH /api/v1/users/{user}", &[Admin], move |world| {
            fresh(world).json(json!({"admin": true}))
        }),
        row("DELETE /api/v1/users/{user}", &[Admin], fresh),
    ]
}

fn keys() -> Vec<Row> {
    let administered = |world: &World| {
        let key = world.fresh_key();
        world.server.grant(&key, "key-admin", true);
        at(format!("/api/v1/keys/{key}"))
    };
    vec![
        plain("GET /api/v1/keys", USERS),
        row("POST /api/v1/keys", &[Admin], |world| {
            let name = world.fresh_name();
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
        row("GET /api/v1/keys/{key}/revocation", OVERSEERS, |_| at(format!("{KEY}/revocation"))),
    ]
}

fn grants() -> Vec<Row> {
    const GRANT: &str = "PUT /api/v1/keys/{key}/users/{user}";
    let granted = |world: &World| {
        let user = world.fresh_user();
        world.server.grant("release", &user, false);
        at(format!("{KEY}/users/{user}"))
    };
    vec![
        row("GET /api/v1/keys/{key}/users", OVERSEERS, |_| at(format!("{KEY}/users"))),
        row("GET /api/v1/keys/{key}/users/{user}", READERS, |_| at(format!("{KEY}/users/user"))),
        row(GRANT, &[KeyAdmin], |world| {
            at(format!("{KEY}/users/{}", world.fresh_user()))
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
