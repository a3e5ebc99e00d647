//! Signing tokens.

use serde_json::{Value, json};

use crate::support::server::{Server, passphrase};

const TOKENS: &str = "/api/v1/keys/release/tokens";
const SIGN: &str = "/sign/data?key=release";

#[test]
fn a_token_is_shown_once_and_revoked_at_once() {
    let (server, _) = Server::with_token();
    let wanted = json!({"name": "nightly", "operations": ["sign-data"], "expires": "2090-01-01"});
    let made = server.admin().passphrase(&passphrase("admin")).post(TOKENS, wanted).ok();
    let (ci, path) = (server.anonymous().bearer(&made.string("token")), made.string("id"));
    let path = format!("/api/v1/tokens/{path}");
    let read = server.admin().get(&path).ok().json();
    assert!(read.get("token").is_none() && read["last_used"].is_null());
    assert_eq!(read["expires"], "2090-01-01T00:00:00Z");

    ci.upload(SIGN, "x").ok();
    assert!(
        ci.upload("/sign/text?key=release", "x").refused(403, "forbidden").contains("sign-text")
    );
    server.admin().delete(&path).ok();
    ci.upload(SIGN, "x").refused(401, "unauthenticated");
}

#[test]
fn a_token_stops_when_it_expires_or_its_user_is_disabled() {
    let (server, admins_ci) = Server::with_token();
    server.add_user("builder");
    server.grant("release", "builder", false);
    let ci = server.anonymous().bearer(&server.token("builder", "release"));
    server.admin().patch("/api/v1/users/builder", json!({"disabled": true})).ok();
    assert!(ci.upload(SIGN, "x").refused(401, "unauthenticated").contains("disabled"));
    server.sql("UPDATE tokens SET expires = 1000");
    assert!(admins_ci.upload(SIGN, "x").refused(401, "unauthenticated").contains("expired"));
}

#[test]
fn a_token_that_could_never_work_is_not_made() {
    let (server, _) = Server::with_token();
    let admin = server.admin().passphrase(&passphrase("admin"));
    let faults = [
        ("operations", json!([])),
        ("operations[0]", json!(["sign-everything"])),
        ("expires", json!("2001-01-01")),
        ("expires", json!("next week")),
    ];
    for (field, value) in faults {
        let mut wanted = json!({"name": "ci"});
        wanted[field.trim_end_matches("[0]")] = value;
        let reply = admin.post(TOKENS, wanted);
        assert_eq!(reply.json()["field"], field);
        reply.refused(422, "invalid_input");
    }
}

#[test]
fn a_user_sees_only_their_own_tokens_and_pages_miss_none() {
    let (server, _) = Server::with_token();
    let builder = server.add_user("builder");
    server.grant("release", "builder", false);
    for _ in 0..3 {
        server.token("builder", "release");
    }
    assert_eq!(builder.get(TOKENS).items().len(), 3);
    let first = server.admin().get("/api/v1/tokens?limit=2").ok();
    let second = server.admin().get(&format!("/api/v1/tokens?cursor={}", first.string("next")));
    let paged: Vec<Value> = [first.items(), second.items()].concat();
    assert_eq!(paged, server.admin().get(TOKENS).items());
    assert_eq!(paged.len(), 4);
}
