//! Invites: good once, for one user, for a day, and only while the inviter could still make them.

use serde_json::json;

use crate::support::{
    http::{Client, Reply},
    server::{Server, passphrase, password},
    visitor::Visitor,
};

const CHOSEN: &str = "chosen by the invitee";

/// With the key `release`, its second key admin `release-manager`, and `builder`, who has no grant.
fn site() -> Server {
    let (server, _) = Server::with_token();
    server.add_user("builder");
    server.add_user("release-manager");
    server.grant("release", "release-manager", true);
    server
}

fn invite(server: &Server) -> Reply {
    let invite = json!({"user": "builder", "passphrase": passphrase("release-manager")});
    server.user("release-manager").post("/api/v1/keys/release/invites", invite).ok()
}

fn accept(caller: &Client, code: &str) -> Reply {
    caller.post("/api/v1/invites/grant", json!({"code": code, "new_passphrase": CHOSEN}))
}

fn set_password(server: &Server, code: &str) -> Reply {
    server.anonymous().post("/api/v1/invites/password", json!({"code": code, "password": CHOSEN}))
}

#[test]
fn an_invite_to_a_key_works_once_and_for_its_user_only() {
    let server = site();
    let (invite, builder) = (invite(&server), server.user("builder"));
    let code = invite.string("code");
    assert_eq!(invite.string("url"), format!("{}/invite/key?code={code}", server.url));
    let secret = code.rsplit('_').next().unwrap();

    assert!(accept(&server.admin(), &code).refused(403, "forbidden").contains("for builder"));
    set_password(&server, &code).refused(403, "forbidden");
    accept(&builder, &code.replace(secret, &"0".repeat(64))).refused(403, "forbidden");
    let short = json!({"code": code, "new_passphrase": "short"});
    builder.post("/api/v1/invites/grant", short).refused(422, "invalid_input");
    assert!(!server.dump(|_| true).concat().contains(secret));

    assert_eq!(accept(&builder, &code).ok().json()["key_admin"], false);
    builder.passphrase(CHOSEN).upload("/sign/data?key=release", "data").ok();
    server.admin().delete("/api/v1/keys/release/users/builder").ok();
    accept(&builder, &code).refused(403, "forbidden");
    assert!(!server.process.log().contains(secret));
}

#[test]
fn an_invite_to_a_key_ends_when_anything_that_it_rests_on_does() {
    let server = site();
    let (admin, builder) = (server.admin(), server.user("builder"));
    let inviter = "/api/v1/keys/release/users/release-manager";
    let is_void = |code: &str| accept(&builder, code).refused(403, "forbidden");
    let fresh = || invite(&server).string("code");

    let (replaced, withdrawn) = (fresh(), invite(&server));
    is_void(&replaced);
    admin.delete(&format!("/api/v1/invites/{}", withdrawn.string("id"))).ok();
    is_void(&withdrawn.string("code"));

    let old = fresh();
    server.sql("UPDATE invites SET expires = expires - 86400");
    is_void(&old);

    let overtaken = fresh();
    server.grant("release", "builder", false);
    admin.delete("/api/v1/keys/release/users/builder").ok();
    is_void(&overtaken);

    let code = fresh();
    assert_eq!(builder.get("/api/v1/invites").items().len(), 1);
    assert!(server.add_user("outsider").get("/api/v1/invites").items().is_empty());
    admin.patch("/api/v1/users/release-manager", json!({"disabled": true})).ok();
    is_void(&code);
    admin.patch("/api/v1/users/release-manager", json!({"disabled": false})).ok();
    admin.put(inviter, json!({"key_admin": false})).ok();
    is_void(&code);
    admin.delete(inviter).ok();
    assert!(server.sql("SELECT id FROM invites").is_empty(), "the wrap outlived its grant");
}

#[test]
fn a_password_link_works_once_ends_sessions_and_opens_no_key() {
    let server = site();
    let link = || server.admin().post("/api/v1/users/release-manager/invites", json!({})).ok();
    let overtaken = link().string("code");
    let same = password("release-manager");
    let change = json!({"password": same});
    server.admin().patch("/api/v1/users/release-manager", change).ok();
    set_password(&server, &overtaken).refused(403, "forbidden");

    let (code, before) = (link().string("code"), Visitor::signed_in(&server, "release-manager"));
    set_password(&server, &code).ok();
    set_password(&server, &code).refused(403, "forbidden");
    before.get("/keys").shows("Sign in");
    let after = server.anonymous().basic("release-manager", CHOSEN).passphrase(CHOSEN);
    after.upload("/sign/data?key=release", "data").refused(403, "wrong_passphrase");
}

#[test]
fn a_link_to_a_key_survives_signing_in_and_names_its_user_to_others() {
    let server = site();
    let link = format!("/invite/key?code={}", invite(&server).string("code"));
    Visitor::signed_in(&server, "admin").get(&link).shows("This invite is for builder");

    let builder = Visitor::new(server.anonymous());
    let own = password("builder");
    builder
        .submit(&link, "/login", &[("name", "builder"), ("password", &own)])
        .shows("invited you");
    let chosen = [("new_passphrase", CHOSEN), ("new_passphrase_again", CHOSEN)];
    builder.submit(&link, "/invite/key", &chosen).shows("You can sign with release now.");
    builder.get(&link).shows("Ask for a new one.");
}
