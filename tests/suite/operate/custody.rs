//! Exporting, undeleting and purging keys.

use std::fs;

use serde_json::json;

use super::{assert_log_is_sound, assert_signs, key_and_token, on_sqlite, sign};
use crate::support::{
    browser::Browser,
    http::Reply,
    packages::{Gpg, file_with},
    server::{Server, passphrase, password},
    tools::{chancery, succeed},
};

fn with_exportable_key() -> Server {
    let server = Server::start();
    add_exportable_key(&server, "release");
    server
}

pub fn add_exportable_key(server: &Server, name: &str) {
    let key = json!({
        "name": name, "algorithm": "ed25519", "passphrase": passphrase("admin"), "exportable": true,
    });
    server.admin().post("/api/v1/keys", key).ok();
}

fn export(server: &Server, key: &str, export_passphrase: &str) -> Reply {
    let body = json!({"passphrase": passphrase("admin"), "export_passphrase": export_passphrase});
    server.admin().post(&format!("/api/v1/keys/{key}/export"), body)
}

fn client(server: &Server, arguments: &[&str]) -> String {
    let mut command = chancery();
    command.args(arguments).env("CHANCERY_URL", &server.url).env("CHANCERY_USER", "admin");
    command
        .env("CHANCERY_PASSWORD", password("admin"))
        .env("CHANCERY_PASSPHRASE", passphrase("admin"));
    succeed(command.env("CHANCERY_EXPORT_PASSPHRASE", "for the safe"))
}

/// Returns the id by which it can be undeleted.
pub fn delete(server: &Server, name: &str) -> String {
    server.admin().delete(&format!("/api/v1/keys/{name}")).ok();
    let deleted = server.admin().get("/api/v1/deleted-keys").items();
    deleted.iter().find(|key| key["name"] == name).unwrap()["id"].as_str().unwrap().to_owned()
}

fn undelete(server: &Server, id: &str, name: Option<&str>) -> Reply {
    server.admin().post(&format!("/api/v1/deleted-keys/{id}/undelete"), json!({"name": name}))
}

fn let_days_pass(server: &Server, days: i64) {
    server.sql(&format!("UPDATE keys SET deleted = deleted - {}", days * 86400));
}

#[test]
fn an_exported_key_signs_in_gpg_with_its_passphrase_alone() {
    let server = with_exportable_key();
    let exported = file_with(client(&server, &["key", "export", "release"]).as_bytes());
    let (gpg, data) = (Gpg::empty(), file_with(b"data"));
    gpg.run(&["--import", exported.path().to_str().unwrap()]);
    let sign_with = |passphrase: &str| {
        let options = ["--pinentry-mode", "loopback", "--passphrase", passphrase, "-o", "-", "-b"];
        gpg.command().args(options).arg(data.path()).output().unwrap()
    };
    assert!(!sign_with(&passphrase("admin")).status.success());
    let signature = sign_with("for the safe").stdout;
    assert!(Gpg::trusting(&server.public_key("release")).accepts_detached(&signature, b"data"));
    assert_eq!(server.audit("action=export-key&outcome=ok").len(), 1);
}

#[test]
fn only_an_exportable_key_that_may_sign_is_exported_and_never_without_a_passphrase() {
    let server = with_exportable_key();
    server.add_key("kept", "ed25519");
    assert!(
        export(&server, "kept", "for the safe").refused(403, "forbidden").contains("exportable")
    );
    export(&server, "release", "").refused(422, "invalid_input");
    server.admin().patch("/api/v1/keys/release", json!({"disabled": true})).ok();
    export(&server, "release", "for the safe").refused(403, "key_disabled");
    assert_eq!(server.audit("action=export-key&outcome=refused").len(), 3);
}

#[test]
fn an_undeleted_key_signs_with_its_old_tokens() {
    let server = Server::start();
    let token = key_and_token(&server);
    let public_key = server.public_key("release");
    let id = delete(&server, "release");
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
    let id = delete(&server, "release");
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
    let id = delete(&server, "release");
    server.admin().delete("/api/v1/users/release-manager").ok();
    assert!(undelete(&server, &id, None).refused(409, "conflict").contains("backup"));
}

#[test]
fn when_its_time_is_up_a_key_is_destroyed_with_every_wrap_of_it() {
    let server = Server::builder().set("UNDELETE_DAYS", 7).start();
    key_and_token(&server);
    let id = delete(&server, "release");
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
    delete(&server, "release");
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

    delete(&server, "release");
    server.add_key("release", "ed25519");
    b.press("Keys").press("Deleted").click("Undelete").press("Undelete key").sees("exists already");
    b.check("keys-deleted")
        .fill("Name", "old-release")
        .press("Undelete key")
        .sees("The key is back");
    b.press("Keys").press("Deleted").sees("No deleted keys");
}
