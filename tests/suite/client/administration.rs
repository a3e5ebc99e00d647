//! `chancery user`, `key`, `token` and `audit list`.

use super::*;
use crate::support::{
    packages::Gpg,
    server::{passphrase, password},
};

fn command(site: &Site, user: &str, words: &str) -> Command {
    let mut command = site.command(words);
    command.env("CHANCERY_USER", user).env("CHANCERY_PASSWORD", password(user));
    command.env("CHANCERY_PASSPHRASE", passphrase(user));
    command.env("CHANCERY_NEW_PASSWORD", password("builder"));
    command.env("CHANCERY_NEW_PASSPHRASE", passphrase("builder"));
    command
}

fn by(site: &Site, user: &str, words: &str) -> Ran {
    Ran::of(&mut command(site, user, words))
}

#[test]
fn an_admin_manages_users() {
    let site = Site::new();
    let admin = |words| by(&site, "admin", words);
    let field = |words, name| admin(words).ok().json()[name].clone();
    assert_eq!(field("user create robot --no-password --json", "has_password"), false);
    admin("user rename robot builder").ok();
    admin("user password builder").ok();
    by(&site, "builder", "user whoami").ends(0, "builder");
    by(&site, "builder", "user create other").ends(1, "admin");
    assert_eq!(field("user promote builder --json", "admin"), true);
    assert_eq!(field("user demote builder --json", "admin"), false);
    assert_eq!(field("user disable builder --json", "disabled"), true);
    admin("user list buil").ends(0, "NAME     ADMIN  DISABLED  CREATED\nbuilder  no     yes");
    assert_eq!(field("user enable builder --json", "disabled"), false);

    site.write("new", "another password\r\n");
    by(&site, "builder", "user password --new-password-file new").ok();
    by(&site, "builder", "user whoami --password-file new").ok();
    admin("user delete builder").ok();
    admin("user show builder").ends(1, "builder");
    admin("user show ..").ends(2, "user name");
}

#[test]
fn a_key_is_created_shared_used_and_deleted() {
    let site = Site::new();
    let (admin, builder) = (|words| by(&site, "admin", words), |words| by(&site, "builder", words));
    admin("user create builder").ok();
    admin("key create draft --algorithm ed25519 --expires 2099-01-01").ends(0, "2099-01-01T");
    admin("key rename draft nightly").ok();
    assert_eq!(admin("key extend nightly --never --json").ok().json()["expires"], Value::Null);
    admin("key extend nightly --expires 2098-01-01").ends(0, "2098-01-01T");
    admin("key extend nightly").ends(2, "--expires");
    admin("key revocation nightly").ends(0, "-----BEGIN PGP PUBLIC KEY BLOCK-----");
    assert_eq!(
        site.run("key public nightly").0.stdout,
        site.server.public_key("nightly").as_bytes()
    );

    admin("key grant nightly builder").ok();
    admin("user keys builder").ends(0, "nightly  no");
    admin("key promote nightly builder").ok();
    assert_eq!(admin("key users nightly builder --json").ok().json()["key_admin"], true);
    let mut without = command(&site, "builder", "key demote nightly admin");
    Ran::of(without.env_remove("CHANCERY_PASSPHRASE")).ends(2, "CHANCERY_PASSPHRASE");
    builder("key demote nightly admin").ok();
    site.write("new", "another passphrase\n");
    builder("key passphrase nightly --new-passphrase-file new").ok();
    builder("sign data new --key nightly --user builder --passphrase-file new").ok();
    builder("key revoke nightly admin --passphrase-file new").ok();
    assert_eq!(admin("key users nightly --json").ok().json()["items"].as_array().unwrap().len(), 1);

    assert_eq!(admin("key disable nightly --json").ok().json()["disabled"], true);
    assert_eq!(admin("key enable nightly --json").ok().json()["disabled"], false);
    admin("key delete nightly").ends(2, "--yes");
    admin("key list night").ends(0, "nightly");
    admin("key delete nightly --yes").ok();
    admin("key show nightly").ends(1, "nightly");
}

#[test]
fn a_protected_key_is_imported_from_a_file() {
    let (site, gpg) = (Site::new(), Gpg::empty());
    let fingerprint = gpg.generate("ed25519", "sign", "old secret");
    site.write("key.gpg", gpg.run(&["--passphrase", "old secret", "--export-secret-keys"]));
    site.write("protection", "old secret\n");
    by(&site, "admin", "key import legacy key.gpg").ends(2, "--secret-key-passphrase-file");
    let words = "key import legacy key.gpg --secret-key-passphrase-file protection";
    by(&site, "admin", words).ends(0, &fingerprint);
}

#[test]
fn a_token_is_printed_alone_and_works_until_it_is_revoked() {
    let site = Site::new();
    let admin = |words: &str| by(&site, "admin", words);
    site.write("token", admin("token create release docs --operations sign-text").ok().0.stdout);
    site.write("x", "text\n");
    site.run("sign text x --token-file token").ok();
    site.run("sign data x --token-file token").ends(1, "1 failed");
    let tokens = admin("token list release --json").ok().json();
    let token = tokens["items"].as_array().unwrap().iter().find(|it| it["name"] == "docs").unwrap();
    let id = token["id"].as_str().unwrap();
    admin(&format!("token show {id}")).ends(0, "sign-text");
    admin(&format!("token revoke {id}")).ok();
    site.run("sign text x --token-file token").ends(1, "1 failed");
}

#[test]
fn the_audit_log_is_listed_newest_first_and_filtered() {
    let site = Site::new();
    (1..=3).for_each(|n| drop(site.write(&format!("{n}.rpm"), release(n).build())));
    site.run("sign rpm . --jobs 1").ok();
    let rows = by(&site, "admin", "audit list --package sample --limit 2 --json").ok().json();
    let names = rows["items"].as_array().unwrap().iter().map(|row| &row["nevra"]);
    assert!(names.eq(["sample-1.0-3.noarch", "sample-1.0-2.noarch"]));
    by(&site, "admin", "audit list --by admin --key release --since 2020-01-01")
        .ends(0, "create-key");
}
