//! Who gets in, and with which rights.

use std::sync::Arc;

use chancery::trust::{Verifier, tls};
use serde_json::json;

use super::{Site, column, named};
use crate::support::{
    http::{Client, client_builder},
    pki::Party,
    server::{passphrase, password},
};

#[test]
fn a_user_who_is_no_admin_comes_in_by_key_and_passphrase_and_sees_only_their_own() {
    let site = Site::start();
    site.sigul.add_key("other", "ed25519");
    site.portal.admin().post("/api/v1/users", named("packager")).ok();
    site.portal.admin().get("/api/v1/keys").ok();
    let by_password = site.portal.user("builder").get("/api/v1/keys");
    assert!(by_password.refused(401, "unauthenticated").contains("USER/KEY"));

    let builder = site.by_key("builder");
    assert_eq!(column(&builder, "/api/v1/keys", "name"), ["release"]);
    assert_eq!(column(&builder, "/api/v1/audit", "user"), ["builder"]);
    builder.upload("/sign/data?key=release", "data").ok();
    builder.upload("/sign/data?key=other", "data").refused(403, "passphrase_required");
    let guessing = builder.passphrase(&passphrase("builder"));
    guessing.upload("/sign/data?key=other", "data").refused(403, "wrong_passphrase");
    builder.get("/api/v1/keys/other").refused(403, "forbidden");
    builder.get("/api/v1/users/admin").refused(403, "forbidden");
}

#[test]
fn an_admin_has_an_admins_rights_only_by_password() {
    let site = Site::start();
    site.portal.admin().get("/api/v1/users").ok();
    let by_key = site.by_key("admin");
    by_key.get("/api/v1/users").refused(403, "forbidden");
    by_key.post("/api/v1/users", named("packager")).refused(403, "forbidden");
    by_key.get("/api/v1/certificates").refused(403, "forbidden");
    site.portal.admin().upload("/sign/data?key=release", "x").refused(403, "passphrase_required");
}

#[test]
fn a_changed_password_stops_working_at_once() {
    let site = Site::start();
    let change = |old: &str| json!({"password": old, "new_password": "another password"});
    site.portal.admin().put("/api/v1/account/password", change("wrong")).refused(403, "forbidden");
    site.portal.admin().put("/api/v1/account/password", change(&password("admin"))).ok();
    site.portal.admin().get("/api/v1/audit").refused(401, "unauthenticated");
    site.portal.anonymous().basic("admin", "another password").get("/api/v1/audit").ok();
}

#[test]
fn guessing_is_slowed_and_recorded_and_a_token_is_not_held_up() {
    let site = Site::start();
    let ci = site.token("builder");
    let guess = || site.portal.anonymous().basic("builder/release", "a guess").get("/api/v1/keys");
    guess().refused(401, "unauthenticated");
    assert_eq!(site.portal.audit("user=builder&outcome=refused").len(), 1);
    let full = format!("UPDATE guess_buckets SET drained = {}", now_ms() + 55_000);
    site.portal.sql(&full);
    guess().refused(429, "too_many_attempts");
    ci.upload("/sign/data?key=release", "data").ok();
}

fn now_ms() -> i64 {
    chancery::protocol::Time::now().unix() * 1000
}

#[test]
fn a_certificate_names_the_user_and_sigul_still_wants_the_passphrase() {
    let (dir, ca) = (tempfile::tempdir().unwrap(), Party::root("Site CA"));
    let (cert, key) = ca.server("localhost").write(&dir, "server");
    let mut site = Site::with(|portal| {
        let portal = portal.set("LISTEN", "127.0.0.1:0");
        portal.set("TLS_CERT", cert.display()).set("TLS_KEY", key.display())
    });
    let http = |party: Option<&Party>| {
        let verifier = Arc::new(Verifier::new(vec![ca.certificate.clone()]).unwrap());
        let identity = party.map(Party::identity);
        let config = tls::client_config(verifier, tls::Names::AltNamesOnly, identity.as_ref());
        client_builder().tls_backend_preconfigured(config.unwrap()).build().unwrap()
    };
    site.portal.http = http(None);
    let rule = json!({"purpose": "client-ca", "pem": ca.chain_pem(), "proxies": true,
        "users": ["builder", "admin"]});
    site.portal.admin().post("/api/v1/certificates", rule).ok();

    let caller = |party: &Party| Client::new(&site.portal.url, http(Some(party)));
    let (builder, sign) = (ca.client("builder"), "/sign/data?key=release");
    caller(&builder).upload(sign, "data").refused(403, "passphrase_required");
    caller(&builder).passphrase(&passphrase("builder")).upload(sign, "data").ok();
    assert_eq!(column(&caller(&builder), "/api/v1/keys", "name"), ["release"]);
    caller(&ca.client("admin")).get("/api/v1/certificates").refused(403, "forbidden");

    let proxy =
        caller(&builder.proxy(Some("sign-text:release"))).passphrase(&passphrase("builder"));
    proxy.upload("/sign/text?key=release", "text").ok();
    proxy.upload(sign, "data").refused(403, "forbidden");
    proxy.get("/api/v1/keys").refused(403, "forbidden");
}
