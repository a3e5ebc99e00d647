//! A key admin chooses which client CAs open an unattended key. A server admin alone cannot.

use serde_json::json;

use super::site::{SIGN, Site, add};
use crate::support::{
    http::{Client, Reply},
    pki::Party,
    server::{passphrase, password},
    site,
    site::KEY,
    tools::{chancery, succeed},
    visitor::Visitor,
};

/// `builder` has a grant, `site.ca` stands for them, and the key is unattended.
fn unattended() -> (Site, String) {
    let site = Site::on(site::Site::builder());
    let entry = site.trust(json!({"user": "builder"}));
    key_admin(&site).put(&format!("{KEY}/unattended"), json!({})).ok();
    // Turning it on chooses no CA.
    sign(&site, &site.ca.client("builder")).refused(403, "forbidden");
    choose(&site, &[&site.ca]);
    (site, entry)
}

fn key_admin(site: &Site) -> Client {
    site.server.admin().passphrase(&passphrase("admin"))
}

fn sign(site: &Site, party: &Party) -> Reply {
    site.holder(party).upload(SIGN, "data")
}

fn choose(site: &Site, cas: &[&Party]) {
    let cas: Vec<_> = cas.iter().map(|ca| ca.certificate.fingerprint().to_string()).collect();
    key_admin(site).put(&format!("{KEY}/client-cas"), json!({"cas": cas})).ok();
}

#[test]
fn a_ca_that_is_added_later_opens_the_key_only_once_it_is_chosen() {
    let ((site, _), later) = (unattended(), Party::root("Later CA"));
    add(&site.server, "client-ca", &later.chain_pem(), json!({"user": "builder"})).ok();
    let (known, newcomer) = (site.ca.client("builder"), later.client("builder"));
    sign(&site, &known).ok();
    assert!(sign(&site, &newcomer).refused(403, "forbidden").contains("No key admin has chosen"));
    site.sign(&newcomer).ok();

    // Turning it off and on again is no choice.
    site.server.admin().delete(&format!("{KEY}/unattended")).ok();
    key_admin(&site).put(&format!("{KEY}/unattended"), json!({})).ok();
    sign(&site, &newcomer).refused(403, "forbidden");

    choose(&site, &[&later]);
    sign(&site, &newcomer).ok();
    sign(&site, &known).refused(403, "forbidden");
    let unknown = json!({"cas": [Party::root("Other").certificate.fingerprint().to_string()]});
    key_admin(&site).put(&format!("{KEY}/client-cas"), unknown).refused(422, "invalid_input");
}

#[test]
fn widening_a_cas_rule_or_renaming_a_user_lets_nobody_new_in() {
    let (site, entry) = unattended();
    let admin = site.server.admin();
    site.server.add_user("tester");
    site.server.grant("release", "tester", false);
    admin.patch(&entry, json!({"users": ["builder", "tester"]})).ok();
    let tester = site.ca.client("tester");
    assert!(sign(&site, &tester).refused(403, "forbidden").contains("did not stand for tester"));
    assert_eq!(admin.get(&format!("{KEY}/client-cas")).items()[0]["rule_changed"], true);
    choose(&site, &[&site.ca]);
    sign(&site, &tester).ok();

    admin.patch("/api/v1/users/tester", json!({"name": "former"})).ok();
    admin.patch("/api/v1/users/builder", json!({"name": "tester"})).ok();
    assert!(sign(&site, &tester).refused(403, "forbidden").contains("has been renamed"));
}

#[test]
fn rows_that_are_forged_give_a_certificate_nothing() {
    let (site, _) = unattended();
    let (own, server) = (Party::root("Forger's CA"), &site.server);
    // Whoever can write to the database can make themselves a server admin, and do this.
    add(server, "client-ca", &own.chain_pem(), json!({"user": "builder"})).ok();
    let fingerprints = [&site.ca, &own].map(|ca| ca.certificate.fingerprint().to_string());
    let [chosen, forged] = &fingerprints;
    server
        .sql(&format!("UPDATE keys SET client_cas = replace(client_cas, '{chosen}', '{forged}')"));
    assert!(
        sign(&site, &own.client("builder")).refused(403, "unauthentic_row").contains("of keys")
    );
    server
        .sql(&format!("UPDATE keys SET client_cas = replace(client_cas, '{forged}', '{chosen}')"));

    let builder = site.ca.client("builder");
    sign(&site, &builder).ok();
    server.admin().delete(&format!("{KEY}/users/builder")).ok();
    server.sql(
        "INSERT INTO grants (key_id, user_id, key_admin, wrap, created, granted_as, authenticator) \
         SELECT key_id, users.id, key_admin, wrap, 0, name, grants.authenticator \
         FROM grants, users WHERE name = 'builder'",
    );
    assert!(sign(&site, &builder).refused(403, "unauthentic_row").contains("of grants"));
}

#[test]
fn the_portal_and_the_command_line_choose_too() {
    let site = Site::on(site::Site::builder());
    site.trust(json!({"user": "builder"}));
    let (builder, fingerprint) =
        (site.ca.client("builder"), site.ca.certificate.fingerprint().to_string());
    let (portal, page) = (Visitor::signed_in(&site.server, "admin"), "/key/release/workloads");
    let own = passphrase("admin");
    portal.submit(page, "/key/release/unattended", &[("passphrase", &own)]).shows("None is chosen");
    sign(&site, &builder).refused(403, "forbidden");
    portal.submit(page, "/key/release/client-cas", &[("passphrase", &own), ("cas", &fingerprint)]);
    sign(&site, &builder).ok();

    let run = |more: &[&str]| {
        let mut command = chancery();
        command.args([
            "key",
            "client-cas",
            "release",
            "--user",
            "admin",
            "--url",
            &site.server.url,
        ]);
        command.arg("--ca-file").arg(site.dir.path().join("server-ca.pem")).args(more);
        succeed(
            command.env("CHANCERY_PASSWORD", password("admin")).env("CHANCERY_PASSPHRASE", &own),
        )
    };
    assert!(run(&[]).contains("Client CA"));
    run(&["--none"]);
    sign(&site, &builder).refused(403, "forbidden");
    run(&["--choose", &fingerprint]);
    sign(&site, &builder).ok();
}

#[test]
fn a_choice_ends_with_the_passphrase_that_somebody_else_chose() {
    let (site, _) = unattended();
    site.server.add_user("owner");
    site.server.grant("release", "owner", true);
    let owner = site.server.user("owner").passphrase(&passphrase("owner"));
    let cas = json!([site.ca.certificate.fingerprint().to_string()]);
    owner.put(&format!("{KEY}/client-cas"), json!({"cas": cas})).ok();
    let changed =
        owner.put(&format!("{KEY}/passphrase"), json!({"new_passphrase": "known to one"}));
    assert_eq!(changed.ok().json()["ended_client_cas"], cas);
    sign(&site, &site.ca.client("builder")).refused(403, "forbidden");
}
