//! Saying what a new key is for: in the API, on the command line and in the portal.

use std::fs;

use serde_json::{Value, json};

use crate::support::{
    commands::as_user,
    packages::{Gpg, RpmKeyring, sample_rpm},
    server::{Server, passphrase},
    site::Site,
    tools::{fails, succeed},
    visitor::Visitor,
};

fn operations(server: &Server, key: &str) -> Value {
    server.admin().get(&format!("/api/v1/keys/{key}/rules")).ok().json()["operations"].clone()
}

#[test]
fn a_key_for_packages_signs_nothing_else_whatever_its_token_allows() {
    let server = Server::start();
    let create = |operations| {
        let key = json!({"name": "packages", "algorithm": "ed25519", "operations": operations,
            "passphrase": passphrase("admin")});
        server.admin().post("/api/v1/keys", key)
    };
    assert!(create(json!([])).refused(422, "invalid_input").contains("at least one"));
    create(json!(["sign-rpm", "sign-rpm"])).ok();
    assert_eq!(server.audit("")[0]["details"]["operations"], "sign-rpm");

    let ci = server.anonymous().bearer(&server.token("admin", "packages"));
    ci.upload("/sign/text?key=packages", "text").refused(403, "rule_refused");
    ci.upload("/sign/data?key=packages", "data").refused(403, "rule_refused");
    let package = ci.upload("/sign/rpm?key=packages", sample_rpm()).ok().body;
    RpmKeyring::trusting(&server.public_key("packages")).assert_accepts(&package);

    server.add_key("unlimited", "ed25519");
    assert_eq!(operations(&server, "unlimited"), json!([]));
}

#[test]
fn the_command_takes_a_flag_and_asks_only_on_a_terminal() {
    let site = Site::start();
    let create = |rest| as_user(&site, "admin", &format!("key create --algorithm ed25519 {rest}"));
    for (name, flag, expected) in [
        ("a", "--purpose packages", json!(["sign-rpm"])),
        ("b", "--operations sign-data,sign-rpm", json!(["sign-rpm", "sign-data"])),
        ("c", "--purpose anything", json!([])),
        ("d", "", json!([])),
    ] {
        succeed(&mut create(format!("{name} {flag}")));
        assert_eq!(operations(&site, name), expected);
    }
    assert!(fails(2, &mut create("e --purpose rpms".into())).contains("packages"));

    let gpg = Gpg::empty();
    let secret_key = gpg.export_secret(&gpg.generate("ed25519", "sign", ""), "");
    fs::write(site.dir().join("key.asc"), secret_key).unwrap();
    let import = as_user(&site, "admin", "key import asked key.asc");
    let mut on_terminal = std::process::Command::new(import.get_program());
    on_terminal.args(import.get_args()).current_dir(site.dir());
    on_terminal.envs(import.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let mut session = rexpect::session::spawn_command(on_terminal, Some(120_000)).unwrap();
    for answer in ["", "Files"] {
        session.exp_string("Type one of packages, files, anything: ").unwrap();
        session.send_line(answer).unwrap();
    }
    session.exp_string("fingerprint").unwrap();
    assert_eq!(operations(&site, "asked"), json!(["sign-text", "sign-data"]));
}

#[test]
fn the_portal_asks_and_says_what_operations_do_not_separate() {
    let site = Site::start();
    let (admin, own) = (Visitor::signed_in(&site, "admin"), passphrase("admin"));
    admin.get("/keys/import").shows("What it is for");
    let create = |purpose| {
        let typed = [("name", "metadata"), ("algorithm", "ed25519"), ("purpose", purpose)];
        let secrets = [("passphrase", own.as_str()), ("passphrase_again", &own)];
        admin.submit("/keys/new", "/keys/new", &[&typed[..], &secrets].concat())
    };
    assert!(create("nothing").error_by("purpose").contains("what the key is for"));
    create("files").shows("is ready");
    assert_eq!(operations(&site, "metadata"), json!(["sign-text", "sign-data"]));

    // The token allows packages too, but an example with one would be refused.
    let token = site.token("admin", "metadata");
    admin.get(&format!("/token/{}", token.split('_').nth(1).unwrap())).shows("/sign/text?key=");
    for page in ["/tokens/new", "/key/release/workloads/new", "/key/release/rules"] {
        admin.get(page).ok().shows("Only separate keys prevent this.");
    }
}
