//! Undeleting a key, and purging it once its time is up.

use std::fs;

use serde_json::json;

use super::{client, with_exportable_key};
use crate::support::{
    browser::Browser,
    http::Reply,
    keys::delete_key,
    server::{Server, passphrase},
    signing::{assert_log_is_sound, assert_signs, key_and_token, sign},
    storage::on_sqlite,
    tools::succeed,
};

fn undelete(server: &Server, id: &str, name: Option<&str>) -> Reply {
    server.admin().post(&format!("/api/v1/deleted-keys/{id}/undelete"), json!({"name": name}))
}

fn let_days_pass(server: &Server, days: i64) {
    server.sql(&format!("UPDATE keys SET deleted = deleted - {}", days * 86400));
}

#[test]
fn an_undeleted_key_signs_with_its_old_tokens() {
    let server = Server::start();
    let token = key_and_token(&server);
    let public_key = server.public_key("release");
    let id = delete_key(&server, "release");
    sign(&server, &token).refused(404, "key_not_found");
    let_days_pass(&server, 29);
    assert!(succeed(server.command().arg("purge")).contains("No deleted key is due"));

    assert!(client(&server, &["key", "deleted"]).contains(&id));
    client(&server, &["key", "undelete", &id]);
    assert_signs(&server.anonymous().bearer(&token), &public_key);
    undelete(&server, &id, None).refused(404, "key_not_found");
}

#[test]
fn a_key_whose_name_was_taken_comes_back_under_another() {
    let server = Server::start();
    let public_key = server.add_key("release", "ed25519");
    let id = delete_key(&server, "release");
    server.add_key("release", "ed25519");
    undelete(&server, &id, None).refused(409, "already_exists");
    undelete(&server, &id, Some("old-release")).ok();
    assert_eq!(server.public_key("old-release"), public_key);
}

#[test]
fn a_key_that_nobody_could_unlock_is_not_undeleted() {
    let server = Server::start();
    server.add_user("release-manager");
    let key = json!({
        "name": "release", "algorithm": "ed25519", "initial_admin": "release-manager",
        "passphrase": passphrase("release-manager"),
    });
    server.admin().post("/api/v1/keys", key).ok();
    let id = delete_key(&server, "release");
    server.admin().delete("/api/v1/users/release-manager").ok();
    assert!(undelete(&server, &id, None).refused(409, "conflict").contains("backup"));
}

#[test]
fn when_its_time_is_up_a_key_is_destroyed_with_every_wrap_of_it() {
    let server = Server::builder().set("UNDELETE_DAYS", 7).start();
    key_and_token(&server);
    let id = delete_key(&server, "release");
    let_days_pass(&server, 7);
    undelete(&server, &id, None).refused(404, "key_not_found");
    assert!(server.admin().get("/api/v1/deleted-keys").items().is_empty());

    let said = succeed(server.command().args(["purge", "--undelete-days", "7"]));
    assert_eq!(said, "Destroyed the key release.\n");
    assert!(!server.dump(|table| table != "audit").concat().contains(&id));
    assert_eq!(server.audit("action=purge-key")[0]["key"], "release");
    assert_log_is_sound(&server);
}

#[test]
fn a_purge_leaves_no_trace_in_sqlites_files_and_no_table_can_hold_it_up() {
    let server = on_sqlite().start();
    key_and_token(&server);
    let stored =
        "SELECT sealed FROM keys UNION SELECT wrap FROM grants UNION SELECT wrap FROM tokens";
    let stored: Vec<String> =
        server.sql(stored).iter().map(|row| row.get("sealed").unwrap()).collect();
    delete_key(&server, "release");
    succeed(server.command().args(["purge", "--undelete-days", "0"]));
    for file in fs::read_dir(server.data_dir()).unwrap() {
        let bytes = fs::read(file.unwrap().path()).unwrap_or_default();
        assert!(!stored.iter().any(|secret| String::from_utf8_lossy(&bytes).contains(secret)));
    }

    let holding = server.sql(
        "SELECT name FROM sqlite_master, pragma_foreign_key_list(name) \
         WHERE \"table\" IN ('keys', 'grants', 'tokens') AND on_delete NOT IN ('CASCADE', 'SET NULL')",
    );
    let holding: Vec<String> = holding.iter().map(|row| row.get("name").unwrap()).collect();
    assert!(holding.is_empty(), "{holding:?}");
}

#[test]
fn an_admin_exports_deletes_and_undeletes_a_key_in_the_browser() {
    let server = with_exportable_key();
    let b = Browser::start(&server);
    b.sign_in("admin").open("/key/release/settings").click("Export");
    b.fill("Your passphrase for this key", &passphrase("admin"));
    b.fill("Passphrase for the file", "for the safe")
        .fill("Passphrase for the file again", "for the safe");
    b.check("key-export").click("Download secret key");
    assert!(b.downloaded("release.secret.asc").starts_with(b"-----BEGIN PGP PRIVATE KEY BLOCK"));

    delete_key(&server, "release");
    server.add_key("release", "ed25519");
    b.press("Keys").press("Deleted").click("Undelete").press("Undelete key").sees("exists already");
    b.check("keys-deleted")
        .fill("Name", "old-release")
        .press("Undelete key")
        .sees("The key is back");
    b.press("Keys").press("Deleted").sees("No deleted keys");
}
