//! Users, keys and grants on Sigul, through the API.

use serde_json::json;

use super::{Site, column, named};
use crate::support::{packages::Gpg, server::passphrase};

#[test]
fn an_admin_manages_users() {
    let site = Site::start();
    let admin = site.portal.admin();
    site.portal.add_user("packager");
    admin.post("/api/v1/users", named("packager")).refused(409, "already_exists");
    admin.patch("/api/v1/users/packager", json!({"name": "deputy", "admin": true})).ok();
    assert_eq!(site.sigul.admin().get("/api/v1/users/deputy").json()["admin"], true);
    assert_eq!(column(&admin, "/api/v1/users", "name"), ["admin", "builder", "deputy"]);
    assert_eq!(column(&admin, "/api/v1/users", "admin"), [true, false, true]);
    assert_eq!(column(&admin, "/api/v1/users?search=uil", "name"), ["builder"]);

    admin.delete("/api/v1/users/builder").refused(409, "user_has_grants");
    admin.delete("/api/v1/users/admin").refused(409, "last_admin");
    admin.patch("/api/v1/users/admin", json!({"admin": false})).refused(409, "last_admin");
    admin.delete("/api/v1/users/deputy").ok();
    admin.get("/api/v1/users/deputy").refused(404, "user_not_found");
    let actions = column(&admin, "/api/v1/audit?outcome=ok", "action");
    assert_eq!(actions, ["delete-user", "update-user", "create-user"]);
}

#[test]
fn an_admin_generates_extends_renames_and_deletes_a_key() {
    let site = Site::start();
    let (admin, user_id) = (site.portal.admin(), "Nightly (test) <nightly@example.org>");
    let new = json!({"name": "nightly", "passphrase": passphrase("admin"), "user_id": user_id});
    let key = admin.post("/api/v1/keys", new).ok().json();
    assert_eq!((&key["user_id"], &key["role"]), (&json!(user_id), &json!("key-admin")));
    let expiry = json!({"expires": "2090-01-01", "passphrase": passphrase("admin")});
    let extended = admin.put("/api/v1/keys/nightly/expiry", expiry).ok();
    assert!(extended.string("expires").starts_with("2090-01-01"));

    admin.patch("/api/v1/keys/nightly", named("release")).refused(409, "already_exists");
    let renamed = admin.patch("/api/v1/keys/nightly", named("weekly")).ok();
    assert_eq!(renamed.json()["fingerprint"], key["fingerprint"]);
    assert_eq!(site.portal.public_key("weekly"), site.sigul.public_key("weekly"));
    admin.delete("/api/v1/keys/weekly").ok();
    admin.get("/api/v1/keys/weekly").refused(404, "key_not_found");
    site.portal.anonymous().get("/keys/weekly.asc").refused(404, "key_not_found");
    assert_eq!(column(&site.sigul.admin(), "/api/v1/keys", "name"), ["release"]);
}

#[test]
fn a_key_is_checked_before_sigul_imports_it() {
    let (site, gpg) = (Site::start(), Gpg::empty());
    let fingerprint = gpg.generate("ed25519", "sign", "old passphrase");
    let secret_key = gpg.export_secret(&fingerprint, "old passphrase");
    let import = |name: &str, old: &str| {
        let key = json!({"name": name, "passphrase": passphrase("builder"), "secret_key": secret_key,
            "secret_key_passphrase": old, "initial_admin": "builder"});
        site.portal.admin().post("/api/v1/keys", key)
    };
    import("imported", "wrong").refused(422, "wrong_import_passphrase");
    assert_eq!(import("imported", "old passphrase").ok().string("fingerprint"), fingerprint);
    assert!(import("twin", "old passphrase").refused(409, "already_exists").contains("imported"));
    assert_eq!(site.sigul.audit("action=create-key&outcome=refused").len(), 0);
    let builder = site.portal.anonymous().basic("builder/imported", &passphrase("builder"));
    let signature = builder.upload("/sign/data?key=imported", "data").ok().body;
    assert!(gpg.accepts_detached(&signature, b"data"));
}

#[test]
fn a_key_admin_grants_and_revokes_and_a_server_admin_promotes() {
    let site = Site::start();
    let (admin, builder) = (site.portal.admin(), site.by_key("builder"));
    site.portal.add_user("packager");
    let (path, grant) =
        ("/api/v1/keys/release/users/packager", json!({"new_passphrase": passphrase("packager")}));
    builder.put(path, grant.clone()).refused(403, "forbidden");
    builder.get("/api/v1/keys/release/users").refused(403, "forbidden");

    admin.put("/api/v1/keys/release/users/builder", json!({"key_admin": true})).ok();
    builder.put(path, grant).ok();
    builder.put(path, json!({"key_admin": true})).refused(501, "unsupported");
    let users = "/api/v1/keys/release/users";
    assert_eq!(column(&builder, users, "user"), ["admin", "builder", "packager"]);
    assert_eq!(column(&admin, users, "key_admin"), [true, true, false]);
    assert_eq!(column(&admin, "/api/v1/users/packager/keys", "key"), ["release"]);

    let ci = site.token("packager");
    builder.delete(path).ok();
    ci.upload("/sign/data?key=release", "data").refused(401, "unauthenticated");
    admin.get(path).refused(404, "grant_not_found");
    site.portal.grant("release", "packager", true);
    assert_eq!(site.sigul.admin().get(path).json()["key_admin"], true);
}

#[test]
fn lists_follow_what_was_done_with_siguls_own_client() {
    let site = Site::start();
    let admin = site.portal.admin();
    assert_eq!(column(&admin, "/api/v1/keys", "role"), ["key-admin"]);
    site.sigul.add_key("other", "ed25519");
    site.sigul.admin().delete("/api/v1/keys/release").ok();
    site.sigul.admin().patch("/api/v1/users/builder", named("packager")).ok();
    assert_eq!(column(&admin, "/api/v1/keys", "name"), ["other"]);
    assert_eq!(column(&admin, "/api/v1/users", "name"), ["admin", "packager"]);
}

#[test]
fn a_user_whom_sigul_no_longer_has_is_dropped_however_new() {
    let site = Site::start();
    let admin = site.portal.admin();
    assert_eq!(column(&admin, "/api/v1/users", "name"), ["admin", "builder"]);
    site.portal.sql("UPDATE users SET created = created + 3600");
    site.sigul.admin().patch("/api/v1/users/builder", named("packager")).ok();
    assert_eq!(column(&admin, "/api/v1/users", "name"), ["admin", "packager"]);
}

#[test]
fn what_sigul_cannot_do_is_unsupported_with_the_reason_and_changes_nothing() {
    let site = Site::start();
    let (admin, before) = (site.portal.admin(), site.sigul.audit("").len());
    let key = |field: &str, value| json!({"name": "k", "passphrase": "long enough", field: value});
    let signer = admin.passphrase(&passphrase("admin"));
    let package = crate::support::packages::sample_rpm();
    for (reply, reason) in [
        (admin.patch("/api/v1/users/builder", json!({"disabled": true})), "cannot disable a user"),
        (admin.patch("/api/v1/keys/release", json!({"disabled": true})), "cannot disable a key"),
        (admin.post("/api/v1/keys", key("algorithm", json!("ed25519"))), "own settings"),
        (admin.post("/api/v1/keys", key("exportable", json!(true))), "never exports"),
        (admin.post("/api/v1/keys", key("operations", json!(["sign-rpm"]))), "what a key is for"),
        (admin.get("/api/v1/keys/release/revocation"), "revocation certificate"),
        (signer.upload("/sign/rpm?key=release&add=true", package), "rpmsign"),
    ] {
        let detail = reply.refused(501, "unsupported");
        assert!(detail.contains("Sigul") && detail.contains(reason), "{detail}");
    }
    assert_eq!(site.sigul.audit("").len(), before);
}

#[test]
fn an_old_key_with_sha1_self_signatures_is_still_described() {
    let gpg = Gpg::empty();
    let settings = "allow-weak-key-signatures\ncert-digest-algo SHA1\n";
    std::fs::write(gpg.home().join("gpg.conf"), settings).unwrap();
    gpg.generate("rsa2048", "sign", "");
    let key = chancery::openpgp::PublicKey::from_bytes(&gpg.run(&["--export"])).unwrap();
    assert!(key.info().is_err());
    assert_eq!(key.info_despite_weak_hashes().unwrap().algorithm, "rsa2048");
}
