//! Signing through Sigul, with passphrases and with tokens.

use serde_json::json;

use super::{Site, column};
use crate::support::{
    packages::{Gpg, RpmKeyring, sample_rpm},
    server::passphrase,
    tools::{chancery, succeed},
};

const DATA: &str = "/sign/data?key=release";

#[test]
fn a_token_signs_packages_text_and_data_and_each_has_its_audit_row() {
    let site = Site::start();
    let (ci, package) = (site.token("builder"), sample_rpm());
    let public = site.portal.public_key("release");
    let signed = ci.upload("/sign/rpm?key=release", &package).ok();
    RpmKeyring::trusting(&public).assert_accepts(&signed.body);
    let gpg = Gpg::trusting(&public);
    let text = ci.upload("/sign/text?key=release", "Origin: x\n").ok().body;
    assert_eq!(gpg.clear_signed_text(&text).unwrap(), b"Origin: x\n");
    let armored = ci.upload(&format!("{DATA}&armor=true"), "data").ok();
    assert!(armored.text().starts_with("-----BEGIN PGP SIGNATURE"));
    assert!(gpg.accepts_detached(&armored.body, b"data"));

    let rows = site.portal.audit("action=sign-rpm");
    let [row] = rows.as_slice() else { panic!("{rows:?}") };
    assert_eq!(row["id"].to_string(), signed.header("chancery-audit-id"));
    assert_eq!((&row["user"], &row["nevra"]), (&json!("builder"), &json!("sample-1.0-1.noarch")));
    assert_eq!(row["sha256"], hex::encode(openssl::sha::sha256(&package)));
    assert!(row["credential"].as_str().unwrap().starts_with("token:"));
    assert_eq!(site.sigul.audit("action=sign-rpm&user=builder&outcome=ok").len(), 1);
    assert!(column(&site.by_key("builder"), "/api/v1/tokens", "last_used")[0].is_string());
    succeed(site.portal.command().args(["audit", "verify"]));
}

#[test]
fn the_client_sends_whole_packages_since_sigul_needs_them() {
    let site = Site::start();
    let path = site.portal.dir().join("sample.rpm");
    std::fs::write(&path, sample_rpm()).unwrap();
    let token = site.portal.token("admin", "release");
    let sign = ["sign", "rpm", "--key", "release", "--url", &site.portal.url];
    succeed(chancery().args(sign).arg(&path).env("CHANCERY_TOKEN", token));
    let keyring = RpmKeyring::trusting(&site.portal.public_key("release"));
    keyring.assert_accepts(&std::fs::read(path).unwrap());
    assert_eq!(site.portal.audit("outcome=refused").len(), 0);
}

#[test]
fn a_token_does_only_what_it_was_made_for_and_is_never_stored_open() {
    let site = Site::start();
    site.sigul.add_key("other", "ed25519");
    site.portal.admin().get("/api/v1/keys").ok();
    let wanted = json!({"name": "ci", "operations": ["sign-data"]});
    let made = site.by_key("admin").post("/api/v1/keys/release/tokens", wanted).ok();
    let ci = site.portal.anonymous().bearer(&made.string("token"));
    ci.upload(DATA, "data").ok();
    ci.upload("/sign/text?key=release", "text").refused(403, "forbidden");
    ci.upload("/sign/data?key=other", "data").refused(403, "forbidden");
    // To Sigul, this could be another key.
    ci.upload("/sign/data?key=Release", "data").refused(404, "key_not_found");
    ci.upload(DATA, b"\x8e\xad\xe8\x01\0\0\0\0\0\0\0\0").refused(403, "forbidden");
    ci.get("/api/v1/keys").refused(403, "forbidden");
    ci.get("/api/v1/audit").refused(403, "forbidden");

    let stored = site.portal.dump(|_| true).concat() + &site.portal.process.log();
    assert!(stored.contains(&made.string("id")) && !stored.contains(&passphrase("admin")));
    site.by_key("admin").delete(&format!("/api/v1/tokens/{}", made.string("id"))).ok();
    ci.upload(DATA, "data").refused(401, "unauthenticated");
    assert!(site.portal.sql("SELECT token_id FROM sigul_tokens").is_empty());
}

#[test]
fn a_token_ends_with_its_grant_or_its_passphrase() {
    let mut site = Site::start();
    let (builder, admin) = (site.token("builder"), site.token("admin"));
    builder.upload(DATA, "data").ok();
    site.sigul.admin().delete("/api/v1/keys/release/users/builder").ok();
    builder.upload(DATA, "data").refused(403, "forbidden");
    site.let_a_minute_pass();
    assert!(builder.upload(DATA, "data").refused(401, "unauthenticated").contains("no longer"));

    let change = json!({"new_passphrase": "another passphrase"});
    site.by_key("admin").put("/api/v1/keys/release/passphrase", change).ok();
    admin.upload(DATA, "data").refused(401, "unauthenticated");
    site.by_key("admin").upload(DATA, "data").refused(401, "unauthenticated");
    site.portal.admin().passphrase("another passphrase").upload(DATA, "data").ok();
}

#[test]
fn a_token_follows_a_renamed_key_and_not_a_new_key_of_the_old_name() {
    let mut site = Site::start();
    let ci = site.token("admin");
    site.sigul.admin().patch("/api/v1/keys/release", json!({"name": "old"})).ok();
    assert_eq!(column(&site.portal.admin(), "/api/v1/keys", "name"), ["old"]);
    ci.upload("/sign/data?key=old", "data").ok();

    site.sigul.admin().patch("/api/v1/keys/old", json!({"name": "older"})).ok();
    site.sigul.add_key("old", "ed25519");
    site.let_a_minute_pass();
    ci.upload("/sign/data?key=old", "data").refused(403, "forbidden");
    assert_eq!(site.sigul.audit("action=sign-data&outcome=ok").len(), 1);
}

#[test]
fn what_would_stop_a_sigul_server_is_never_sent_to_it() {
    let site = Site::start();
    let soon = chancery::protocol::Time::now().plus(300).to_string();
    let expiry = json!({"expires": soon, "passphrase": passphrase("admin")});
    site.portal
        .admin()
        .put("/api/v1/keys/release/expiry", expiry.clone())
        .refused(422, "invalid_input");
    site.sigul.admin().put("/api/v1/keys/release/expiry", expiry).ok();
    let before = site.sigul.audit("").len();
    site.by_key("builder").upload(DATA, "data").refused(403, "key_expired");
    for secret in ["nul\0byte", "", &"x".repeat(256)] {
        let caller = site.portal.anonymous().basic("admin", secret);
        caller.get("/api/v1/keys").refused(401, "unauthenticated");
    }
    assert_eq!(site.sigul.audit("").len(), before);
}

#[test]
fn an_outage_is_named_and_recorded_and_signing_goes_on_afterwards() {
    let mut site = Site::start();
    let ci = site.token("builder");
    ci.upload(DATA, "data").ok();
    site.sigul.tiers.as_mut().unwrap().bridge.kill();
    assert!(ci.upload(DATA, "data").refused(503, "unavailable").contains("cannot be reached"));
    site.portal.anonymous().get("/readyz").refused(503, "unavailable");
    site.sigul.tiers.as_mut().unwrap().restart_bridge();
    ci.upload(DATA, "data").ok();
    assert_eq!(site.portal.anonymous().get("/readyz").ok().string("storage"), "Sigul");
    assert!(site.portal.anonymous().get("/metrics").ok().text().contains("database_up 1"));
    assert_eq!(site.portal.audit("action=sign-data&outcome=failed").len(), 1);
}

#[test]
fn the_audit_row_describes_an_input_as_the_vault_itself_does() {
    let site = Site::start();
    let ci = site.token("builder");
    let header = b"\x8e\xad\xe8\x01\0\0\0\0\0\0\0\0".to_vec();
    for (kind, input) in [("data", header), ("text", b"a \r\n".into()), ("rpm", sample_rpm())] {
        ci.upload(&format!("/sign/{kind}?key=release"), input).ok();
        let filter = format!("action=sign-{kind}&outcome=ok");
        let (ours, vaults) = (&site.portal.audit(&filter)[0], &site.sigul.audit(&filter)[0]);
        for field in ["sha256", "content_sha256", "nevra", "package_name"] {
            assert_eq!(ours[field], vaults[field], "{kind}: {field}");
        }
        for detail in ["bytes", "rpm_header", "vendor"] {
            assert_eq!(ours["details"][detail], vaults["details"][detail], "{kind}: {detail}");
        }
        assert_eq!(ours["details"]["rpm_header"] == "true", kind == "data");
    }
}
