//! Taking turns at the write lock and at Argon2.

use std::{net::TcpStream, thread, time::Duration};

use chancery::vault::db::Db;
use serde_json::json;

use super::{DATA, basic, bearer, begin, status};
use crate::support::{
    process::eventually,
    server::{Server, password},
};

#[test]
fn one_callers_backlog_of_changes_holds_up_no_signature_no_freeze_and_no_other_user() {
    const BACKLOG: usize = 200;
    let server = Server::builder().in_one_process().start();
    server.ready_to_sign();
    server.add_key("other", "ed25519");
    let officer = json!({"name": "officer", "password": password("officer"), "admin": true});
    server.admin().post("/api/v1/users", officer).ok();
    server.user("officer").get("/api/v1/account").ok();
    let token = server.token("admin", "release");
    let send = |line: &str, who: String, body: String| {
        begin(&server, line, &who, body.len(), body.as_bytes())
    };
    let new_user =
        |by, name| send("POST /api/v1/users", basic(by), json!({"name": name}).to_string());

    // Another instance holds the lock while all of these line up.
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let db = runtime.block_on(Db::connect(&server.database())).unwrap();
    let lock = runtime.block_on(db.begin()).unwrap();
    let mut requests: Vec<_> = (0..BACKLOG).map(|n| new_user("admin", format!("u{n}"))).collect();
    thread::sleep(Duration::from_secs(2));
    requests.push(send(&format!("POST {DATA}"), bearer(&token), "x".into()));
    requests.push(send("PUT /api/v1/keys/other/frozen", basic("admin"), String::new()));
    requests.push(new_user("officer", "late".into()));
    thread::sleep(Duration::from_secs(2));
    runtime.block_on(lock.commit()).unwrap();
    assert!(requests.iter_mut().all(|socket| status(socket) < 300));

    let newest_first = server.audit("outcome=ok");
    for (field, value) in [("action", "sign-data"), ("action", "freeze-key"), ("target", "late")] {
        let overtaken = newest_first.iter().position(|row| row[field] == value).unwrap();
        assert!(overtaken > BACKLOG / 2, "{value} came before only {overtaken} changes");
    }
}

#[test]
fn a_freeze_does_not_wait_behind_guessers_for_its_password_to_be_hashed() {
    let builder = Server::builder().in_one_process().unset("KDF_MEMORY");
    let server = builder.set("TRUSTED_PROXY", "127.0.0.1").start();
    server.add_key("release", "ed25519");
    let officer = json!({"name": "officer", "password": password("officer"), "admin": true});
    server.admin().post("/api/v1/users", officer).ok();
    let waiting = || {
        let metrics = server.anonymous().get("/metrics").ok().text();
        let line = metrics.lines().find(|line| line.contains("queue_depth{queue=\"hashing\""));
        line.unwrap().rsplit(' ').next().unwrap().parse::<usize>().unwrap()
    };
    let workers = thread::available_parallelism().unwrap().get().div_ceil(2);
    let guess = |n: usize| {
        let who = format!("{}\r\nX-Forwarded-For: 2001:db8:{n:x}::1", basic(&format!("u{n}")));
        begin(&server, "GET /api/v1/account", &who, 0, b"")
    };
    let _guessers: Vec<TcpStream> = (0..(100 * workers).min(3000)).map(guess).collect();
    eventually("a queue", || (waiting() > 20 * workers).then_some(()));
    server.user("officer").put("/api/v1/keys/release/frozen", json!({})).ok();
    assert!(waiting() > 10 * workers);
}
