//! The rows for rules, approvals, workloads and second factors.

use serde_json::json;

use super::{
    Attempt, Row, at,
    callers::{OVERSEERS, USERS, Who, Who::*, World},
    plain, row,
};
use crate::{
    guards::{code, enrol, with},
    support::{
        http::Client,
        server::{passphrase, password},
    },
};

const KEY: &str = "/api/v1/keys/release";
const READERS: &[Who] = &[User, KeyAdmin, LockedKeyAdmin, Admin];

pub fn rows() -> Vec<Row> {
    [rules(), switches(), workloads(), approvals(), second_factors()]
        .into_iter()
        .flatten()
        .collect()
}

/// A path below a new key, of which `key-admin` is a key admin and `user` a user.
fn fresh(world: &World, rest: &str) -> String {
    let key = world.fresh_key();
    world.server.grant(&key, "key-admin", true);
    world.server.grant(&key, "user", false);
    format!("/api/v1/keys/{key}{rest}")
}

fn token(world: &World, rest: &str) -> Attempt {
    let token = world.server.token("user", "release");
    at(format!("/api/v1/tokens/{}{rest}", token.split('_').nth(1).unwrap()))
}

fn wanted_workload(world: &World) -> serde_json::Value {
    with(world.issuer.workload(), json!({"name": world.fresh_name()}))
}

fn workload(world: &World, rest: &str) -> Attempt {
    let added = world.caller(KeyAdmin).post(&format!("{KEY}/workloads"), wanted_workload(world));
    at(format!("/api/v1/workloads/{}{rest}", added.ok().string("id")))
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
        row("PUT /api/v1/keys/{key}/webhook", &[KeyAdmin], move |_| {
            at(format!("{KEY}/webhook")).json(hook())
        }),
        row("GET /api/v1/keys/{key}/webhook", OVERSEERS, hooked),
        row("DELETE /api/v1/keys/{key}/webhook", OVERSEERS, hooked),
    ]
}

fn workloads() -> Vec<Row> {
    let exchange = |id_token| at(format!("{KEY}/exchange")).json(json!({"id_token": id_token}));
    vec![
        row("GET /api/v1/keys/{key}/workloads", OVERSEERS, |_| at(format!("{KEY}/workloads"))),
        row("POST /api/v1/keys/{key}/workloads", &[KeyAdmin], |world| {
            at(format!("{KEY}/workloads")).json(wanted_workload(world))
        }),
        row("GET /api/v1/workloads/{id}", OVERSEERS, |world| workload(world, "")),
        row("DELETE /api/v1/workloads/{id}", OVERSEERS, |world| workload(world, "")),
        // Only the ID token counts here, whatever else the caller shows.
        row("POST /api/v1/keys/{key}/exchange", &[], move |_| exchange(String::from("a.b.c"))),
        row("POST /api/v1/keys/{key}/exchange", Who::ALL, move |world| {
            exchange(world.issuer.sign(&world.issuer.github()))
        }),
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

fn second_factors() -> Vec<Row> {
    const OWN: &str = "/api/v1/account/second-factor";
    let own_password = || json!({"password": password("outsider")});
    let of_fresh =
        |world: &World| at(format!("/api/v1/users/{}/second-factor", world.fresh_user()));
    let optional = || json!({"required": false});
    vec![
        plain("GET /api/v1/account/second-factor", USERS),
        row("POST /api/v1/account/second-factor", &[Outsider], move |_| {
            at(OWN).json(own_password())
        }),
        row("DELETE /api/v1/account/second-factor", &[Outsider], move |_| {
            at(OWN).json(with(own_password(), json!({"code": "000000"})))
        }),
        row("GET /api/v1/users/{user}/second-factor", &[User, Admin], |_| {
            at("/api/v1/users/user/second-factor")
        }),
        row("PUT /api/v1/users/{user}/second-factor", &[Admin], move |world| {
            of_fresh(world).json(json!({"required": true}))
        }),
        row("DELETE /api/v1/users/{user}/second-factor", &[Admin], of_fresh),
        row("PUT /api/v1/second-factor", &[Admin], move |_| {
            at("/api/v1/second-factor").json(optional())
        }),
        plain("GET /api/v1/account/tokens", USERS),
        row("POST /api/v1/account/tokens", USERS, |_| {
            at("/api/v1/account/tokens").json(json!({"name": "laptop"}))
        })
        .but_not(PersonalToken),
        row("DELETE /api/v1/account/tokens/{id}", &[User], |world| {
            let made = world.caller(User).post("/api/v1/account/tokens", json!({"name": "laptop"}));
            at(format!("/api/v1/account/tokens/{}", made.string("id")))
        }),
        // Success would shut the caller out of every later row, so this is another user's seed.
        row("POST /api/v1/account/second-factor/confirm", &[], |world| {
            let name = world.fresh_name();
            let begin = json!({"password": password(&name)});
            let secret = world.server.add_user(&name).post(OWN, begin).string("secret");
            at(format!("{OWN}/confirm")).json(json!({"secret": secret, "code": code(&secret, 1)}))
        }),
    ]
}

/// The callers that this area adds to the world.
pub fn callers(world: &World) -> [(Who, Client); 3] {
    let (server, key_admin) = (&world.server, world.caller(KeyAdmin));
    key_admin.put(&format!("{KEY}/unattended"), json!({})).ok();
    key_admin
        .post(&format!("{KEY}/workloads"), with(world.issuer.workload(), json!({"minutes": 60})))
        .ok();
    let id_token = json!({"id_token": world.issuer.sign(&world.issuer.github())});
    let job = server.anonymous().post(&format!("{KEY}/exchange"), id_token).ok().string("token");
    let personal = key_admin.post("/api/v1/account/tokens", json!({"name": "x"})).string("token");
    // Noting its use would count as a change.
    server.sql("UPDATE personal_tokens SET last_used = expires");

    let enrolled = server.add_user("enrolled").passphrase(&passphrase("enrolled"));
    server.grant("release", "enrolled", true);
    server.admin().patch("/api/v1/users/enrolled", json!({"admin": true})).ok();
    enrol(server, "enrolled");
    let unlocked = server.anonymous().passphrase(&passphrase("key-admin"));
    [
        (Workload, unlocked.bearer(&job)),
        (PersonalToken, unlocked.bearer(&personal)),
        (PasswordWithoutCode, enrolled),
    ]
}
