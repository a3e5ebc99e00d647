//! Grants and passphrases.

use serde_json::json;

use crate::support::server::{Server, passphrase};

const USERS: &str = "/api/v1/keys/release/users";
const SIGN: &str = "/sign/data?key=release";

#[test]
fn revoking_a_grant_deletes_its_wrap_and_its_tokens() {
    let (server, admins_ci) = Server::with_token();
    let builder = server.add_user("builder").passphrase(&passphrase("builder"));
    server.grant("release", "builder", false);
    let ci = server.anonymous().bearer(&server.token("builder", "release"));
    builder.upload(SIGN, "x").ok();

    server.admin().delete(&format!("{USERS}/builder")).ok();
    builder.upload(SIGN, "x").refused(403, "forbidden");
    ci.upload(SIGN, "x").refused(401, "unauthenticated");
    admins_ci.upload(SIGN, "x").ok();
    assert_eq!(server.sql("SELECT wrap FROM grants UNION ALL SELECT wrap FROM tokens").len(), 2);
}

#[test]
fn the_last_grant_and_the_last_key_admin_stay() {
    let (server, _) = Server::with_token();
    server.admin().delete(&format!("{USERS}/admin")).refused(409, "last_grant");
    let owner = server.add_user("owner").passphrase(&passphrase("owner"));
    server.grant("release", "owner", true);
    owner.put(&format!("{USERS}/admin"), json!({"key_admin": false})).ok();
    owner.put(&format!("{USERS}/owner"), json!({"key_admin": false})).refused(409, "last_admin");
    owner.delete(&format!("{USERS}/owner")).refused(409, "last_admin");
    let grants = owner.get(USERS).items();
    assert_eq!([&grants[0]["key_admin"], &grants[1]["key_admin"]], [false, true]);
}

#[test]
fn a_key_admin_cannot_overwrite_anothers_passphrase() {
    let (server, _) = Server::with_token();
    let builder = server.add_user("builder").passphrase(&passphrase("builder"));
    server.grant("release", "builder", false);
    let again = json!({"passphrase": passphrase("admin"), "new_passphrase": "something else"});
    server.admin().put(&format!("{USERS}/builder"), again).refused(409, "already_exists");
    builder.upload(SIGN, "x").ok();
}

#[test]
fn a_changed_passphrase_replaces_the_old_and_keeps_tokens() {
    let (server, ci) = Server::with_token();
    let old = server.admin().passphrase(&passphrase("admin"));
    old.upload(SIGN, "x").ok();
    old.put("/api/v1/keys/release/passphrase", json!({"new_passphrase": "caf\u{e9} au lait\r\n"}))
        .ok();
    old.upload(SIGN, "x").refused(403, "wrong_passphrase");
    for spelling in ["caf\u{e9} au lait", "cafe\u{301} au lait"] {
        server.admin().passphrase(spelling).upload(SIGN, "x").ok();
    }
    ci.upload(SIGN, "x").ok();
}

#[test]
fn a_passphrase_that_no_header_could_carry_is_refused_when_it_is_set() {
    let (server, _) = Server::with_token();
    let admin = server.admin().passphrase(&passphrase("admin"));
    for bad in ["ends in a space ", "two\nlines of it", "short"] {
        let reply = admin.put("/api/v1/keys/release/passphrase", json!({"new_passphrase": bad}));
        assert_eq!(reply.json()["field"], "new_passphrase");
        assert!(!reply.refused(422, "invalid_input").contains(&format!("{bad:?}")));
    }
}

#[test]
fn a_wrap_that_is_moved_to_another_row_opens_nothing() {
    let (server, _) = Server::with_token();
    let thief = server.add_user("thief").passphrase(&passphrase("admin"));
    server.grant("release", "thief", false);
    server.sql("UPDATE grants SET wrap = (SELECT wrap FROM grants WHERE key_admin = 1)");
    thief.upload(SIGN, "x").refused(403, "wrong_passphrase");
}
