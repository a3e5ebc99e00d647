//! Several instances on one PostgreSQL database.

use std::thread;

use serde_json::json;

use crate::support::{
    http::Reply,
    postgres,
    server::{Server, passphrase, password},
    signing::{DATA, assert_log_is_sound, key_and_token, sign},
    storage::on_postgres,
    visitor::Visitor,
};

fn pair() -> (Server, Server) {
    let one = on_postgres().start();
    let other = one.settings.clone().start();
    (one, other)
}

/// Sends a request to each server at the same moment.
fn at_once(servers: [&Server; 2], request: impl Fn(&Server) -> Reply + Sync) -> [u16; 2] {
    let request = &request;
    let mut statuses = thread::scope(|threads| {
        servers
            .map(|server| threads.spawn(move || request(server).status))
            .map(|it| it.join().unwrap())
    });
    statuses.sort_unstable();
    statuses
}

#[test]
fn instances_that_start_together_migrate_once_and_make_one_admin() {
    let settings = on_postgres().set("DATABASE_URL", postgres::new_database());
    let servers = thread::scope(|threads| {
        [(); 3].map(|()| threads.spawn(|| settings.clone().start())).map(|it| it.join().unwrap())
    });
    for server in &servers {
        assert_eq!(server.admin().get("/api/v1/users").items().len(), 1);
    }
}

#[test]
fn what_is_revoked_on_one_instance_is_refused_at_once_on_the_other() {
    let (one, other) = pair();
    let token = key_and_token(&one);
    sign(&other, &token).ok();
    one.admin().delete(&format!("/api/v1/tokens/{}", token.split('_').nth(1).unwrap())).ok();
    sign(&other, &token).refused(401, "unauthenticated");

    one.add_user("builder");
    one.grant("release", "builder", false);
    let builder = other.user("builder").passphrase(&passphrase("builder"));
    let token = other.token("builder", "release");
    builder.upload(DATA, "data").ok();
    for (disabled, status) in [(true, 403), (false, 200)] {
        one.admin().patch("/api/v1/keys/release", json!({"disabled": disabled})).ok();
        assert_eq!(sign(&other, &token).status, status);
    }
    one.admin().delete("/api/v1/keys/release/users/builder").ok();
    builder.upload(DATA, "data").refused(403, "forbidden");
    sign(&other, &token).refused(401, "unauthenticated");

    let change = json!({"password": password("builder"), "new_password": "another password"});
    one.user("builder").put("/api/v1/account/password", change).ok();
    builder.get("/api/v1/account").refused(401, "unauthenticated");
}

#[test]
fn a_session_begun_on_one_instance_holds_on_the_other_until_its_user_is_disabled() {
    let (one, other) = pair();
    one.add_user("builder");
    let signed_in = Visitor::signed_in(&one, "builder").request(reqwest::Method::GET, "/keys");
    let cookie = signed_in.build().unwrap().headers()["cookie"].to_str().unwrap().to_owned();
    let visit = || other.anonymous().header("cookie", &cookie).get("/keys").status;
    assert_eq!(visit(), 200);
    one.admin().patch("/api/v1/users/builder", json!({"disabled": true})).ok();
    assert_eq!(visit(), 303);
}

#[test]
fn wrong_guesses_on_one_instance_count_on_the_other() {
    let (one, other) = pair();
    let guess =
        |server: &Server| server.anonymous().basic("admin", "a guess").get("/api/v1/account");
    assert!((0..200).any(|_| guess(&one).status == 429));
    // On a slow machine the bucket drains a little between two guesses.
    assert!((0..3).any(|_| guess(&other).status == 429));
}

#[test]
fn a_link_that_works_once_works_once_across_instances() {
    let mut one = on_postgres().unset("ADMIN_PASSWORD").start();
    let other = one.settings.clone().start();
    let code = one.process.line_after(&format!("{}/setup?code=", one.url));
    let statuses = at_once([&one, &other], |server| {
        let name = format!("admin-{}", server.process.id());
        let admin = json!({"code": code, "name": name, "password": "long enough"});
        server.anonymous().post("/api/v1/setup", admin)
    });
    assert!(matches!(statuses, [201, 401 | 409]), "{statuses:?}");
}

#[test]
fn instances_that_sign_side_by_side_write_one_chain() {
    let (one, other) = pair();
    let token = key_and_token(&one);
    thread::scope(|threads| {
        for server in [&one, &other].repeat(4) {
            threads.spawn(|| (0..10).for_each(|_| drop(sign(server, &token).ok())));
        }
    });
    assert_eq!(other.audit("action=sign-data&outcome=ok").len(), 80);
    for server in [&one, &other] {
        assert_log_is_sound(server);
    }
}
