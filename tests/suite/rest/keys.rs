//! Managing keys.

use serde_json::{Value, json};

use crate::support::{
    http::Reply,
    packages::{Gpg, RpmKeyring, file_with, sample_rpm},
    server::{Server, passphrase},
};

const KEY: &str = "/api/v1/keys/release";
const SIGN: &str = "/sign/data?key=release";

fn create(server: &Server, mut key: Value) -> Reply {
    key["passphrase"] = passphrase("admin").into();
    server.admin().post("/api/v1/keys", key)
}

#[test]
fn the_default_key_is_rsa_4096_and_signs_by_itself() {
    let server = Server::start();
    let key =
        create(&server, json!({"name": "release", "user_id": "Release <r@example.org>"})).ok();
    assert_eq!(key.string("algorithm"), "rsa4096");
    assert_eq!(key.string("fingerprint"), key.string("signing_fingerprint"));
    assert_eq!(
        [key.string("role"), key.string("user_id")],
        ["key-admin", "Release <r@example.org>"]
    );
    let ci = server.anonymous().bearer(&server.token("admin", "release"));
    let signed = ci.upload("/sign/rpm?key=release", sample_rpm()).ok();
    RpmKeyring::trusting(&server.public_key("release")).assert_accepts(&signed.body);
}

#[test]
fn a_key_from_gpg_is_imported_deleted_and_imported_again() {
    let (server, gpg) = (Server::start(), Gpg::empty());
    let fingerprint = gpg.generate("ed25519", "sign", "from gpg");
    let saved = format!("\u{feff}My key:\n{}", gpg.export_secret(&fingerprint, "from gpg"));
    let import = |name: &str, passphrase: &str| {
        let key = saved.replace('\n', "\r\n");
        create(
            &server,
            json!({"name": name, "secret_key": key, "secret_key_passphrase": passphrase}),
        )
    };
    import("release", "wrong").refused(422, "wrong_import_passphrase");
    for _ in 0..2 {
        assert_eq!(import("release", "from gpg\n").ok().string("fingerprint"), fingerprint);
        assert!(import("twin", "from gpg").refused(409, "already_exists").contains("release"));
        let ci = server.anonymous().bearer(&server.token("admin", "release"));
        assert!(gpg.accepts_detached(&ci.upload(SIGN, "data").ok().body, b"data"));
        server.admin().delete(KEY).ok();
        server.anonymous().get("/keys/release.asc").refused(404, "key_not_found");
        ci.upload(SIGN, "data").refused(404, "key_not_found");
    }
}

#[test]
fn a_public_key_is_not_taken_for_a_secret_one() {
    let server = Server::start();
    let public = server.add_key("release", "ed25519");
    let reply = create(&server, json!({"name": "copy", "secret_key": public}));
    assert_eq!(reply.json()["field"], "secret_key");
    assert!(reply.refused(422, "invalid_key").contains("public"));
}

#[test]
fn a_token_does_not_follow_its_name_to_a_new_key() {
    let (server, ci) = Server::with_token();
    server.admin().patch(KEY, json!({"name": "old"})).ok();
    server.add_key("release", "ed25519");
    ci.upload(SIGN, "x").refused(403, "forbidden");
    ci.upload("/sign/data?key=old", "x").ok();
    server.admin().patch(KEY, json!({"name": "OLD"})).refused(409, "already_exists");
}

#[test]
fn a_disabled_key_signs_nothing_and_stays_published() {
    let (server, ci) = Server::with_token();
    ci.upload(SIGN, "x").ok();
    server.admin().patch(KEY, json!({"disabled": true})).ok();
    ci.upload(SIGN, "x").refused(403, "key_disabled");
    server.public_key("release");
    server.admin().patch(KEY, json!({"disabled": false})).ok();
    ci.upload(SIGN, "x").ok();
}

#[test]
fn an_expired_key_says_how_to_extend_it_and_old_signatures_hold() {
    let server = Server::start();
    create(&server, json!({"name": "release", "algorithm": "ed25519", "expires": "2090-01-01"}))
        .ok();
    let ci = server.anonymous().bearer(&server.token("admin", "release"));
    let earlier = ci.upload(SIGN, "data").ok().body;
    server.sql("UPDATE keys SET expires = 1000");
    assert!(ci.upload(SIGN, "data").refused(403, "key_expired").contains("/release/expiry"));

    let admin = server.admin().passphrase(&passphrase("admin"));
    let extend = |body: Value| admin.put(&format!("{KEY}/expiry"), body);
    extend(json!({})).refused(422, "invalid_input");
    extend(json!({"expires": "2001-01-01"})).refused(422, "invalid_input");
    let extended = extend(json!({"expires": "2095-06-01T14:00:00+02:00"})).ok();
    assert_eq!(extended.string("expires"), "2095-06-01T12:00:00Z");
    let gpg = Gpg::trusting(&server.public_key("release"));
    assert!(gpg.accepts_detached(&earlier, b"data"));
    assert!(gpg.accepts_detached(&ci.upload(SIGN, "data").ok().body, b"data"));
    assert!(extend(json!({"expires": null})).ok().json()["expires"].is_null());
}

#[test]
fn the_revocation_certificate_revokes_the_key_in_gpg() {
    let (server, _) = Server::with_token();
    let gpg = Gpg::trusting(&server.public_key("release"));
    let certificate = file_with(&server.admin().get(&format!("{KEY}/revocation")).ok().body);
    gpg.run(&["--import", certificate.path().to_str().unwrap()]);
    let listing = String::from_utf8(gpg.run(&["--with-colons", "--list-keys"])).unwrap();
    assert!(listing.contains("pub:r:"), "{listing}");
    assert_eq!(server.audit("")[0]["action"], "get-revocation-certificate");
}

#[test]
fn a_key_made_for_another_user_is_theirs_alone() {
    let server = Server::start();
    let owner = server.add_user("owner");
    create(&server, json!({"name": "release", "algorithm": "ed25519", "initial_admin": "owner"}))
        .ok();
    server.add_key("other", "ed25519");
    let typed = passphrase("admin");
    server.admin().passphrase(&typed).upload(SIGN, "x").refused(403, "forbidden");
    owner.passphrase(&typed).upload(SIGN, "x").ok();
    assert_eq!(owner.get("/api/v1/keys").items().len(), 1);
    assert_eq!(server.admin().get("/api/v1/keys").items().len(), 2);
}

#[test]
fn keys_and_tokens_outlive_a_crash() {
    let (mut server, _) = Server::with_token();
    let (token, key) = (server.token("admin", "release"), server.public_key("release"));
    server.restart();
    let signature = server.anonymous().bearer(&token).upload(SIGN, "data").ok();
    assert!(Gpg::trusting(&key).accepts_detached(&signature.body, b"data"));
}
