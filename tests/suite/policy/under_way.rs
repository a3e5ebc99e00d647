//! A request that is under way when its rights end does not commit after them.

use std::{
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    thread,
};

use serde_json::json;

use crate::support::{
    http::Reply,
    process::eventually,
    signing::DATA,
    site::{KEY, Site},
};

/// Has six callers repeat a request until it is refused, and calls `stop` once they are in full swing.
fn interrupt(request: impl Fn() -> Reply + Sync, stop: impl FnOnce()) {
    let done = AtomicUsize::new(0);
    thread::scope(|scope| {
        for _ in 0..6 {
            scope.spawn(|| while request().status < 300 && done.fetch_add(1, Relaxed) < 2000 {});
        }
        eventually("the first requests", || (done.load(Relaxed) >= 6).then_some(()));
        stop();
    });
}

#[test]
fn no_signature_follows_a_freeze_a_disabling_or_a_revocation() {
    let stops: [fn(&Site) -> Reply; 3] = [
        |site| site.admin().put(&format!("{KEY}/frozen"), json!({})),
        |site| site.admin().patch(KEY, json!({"disabled": true})),
        |site| {
            let tokens = site.admin().get("/api/v1/tokens").items();
            site.admin().delete(&format!("/api/v1/tokens/{}", tokens[0]["id"].as_str().unwrap()))
        },
    ];
    for stop in stops {
        let site = Site::start();
        interrupt(|| site.ci.upload(DATA, vec![0; 2 << 20]), || drop(stop(&site).ok()));
        assert_ne!(site.audit("outcome=ok")[0]["action"], "sign-data");
    }
}

#[test]
fn no_personal_token_is_made_with_a_password_that_was_just_reset() {
    let site = Site::start();
    let user = site.add_user("builder");
    interrupt(
        || user.post("/api/v1/account/tokens", json!({"name": "laptop"})),
        || drop(site.admin().patch("/api/v1/users/builder", json!({"password": "a new one"})).ok()),
    );
    assert!(site.sql("SELECT id FROM personal_tokens").is_empty());
}
