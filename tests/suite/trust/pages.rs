//! The Certificates pages, in Chromium and over plain HTTP.

use std::fs;

use serde_json::json;

use super::{
    assert_says,
    outgoing::Calling,
    site::{Site, add},
};
use crate::support::{
    browser::Browser,
    pki::{Party, Spec},
    server::Server,
    visitor::Visitor,
};

#[test]
fn an_admin_adds_a_ca_checks_chains_and_revokes_one_in_chromium() {
    let (server, root) = (Server::start(), Party::root("Example Root CA"));
    let ca = root.intermediate("Example Build CA");
    let user = ca.client("builder");
    server.add_user("builder");
    let file = |name: &str, bytes: &[u8]| {
        fs::write(server.dir().join(name), bytes).unwrap();
        server.dir().join(name).display().to_string()
    };
    let proxy = file("proxy.pem", user.proxy(Some("sign-rpm:release")).chain_pem().as_bytes());
    let browser = Browser::start(&server);
    let check = || browser.press("Check").fill("File", &proxy).press("Check the chain");

    browser.sign_in("admin").press("Certificates").sees("No client CAs yet");
    browser.press("Add a client CA").fill("Or paste it", "no certificate").press("Add");
    browser.sees("Found no certificate").check("certificates-add");
    browser.fill(
        "File",
        &file("ca.pem", (root.key_pem() + &ca.chain_pem() + &root.chain_pem()).as_bytes()),
    );
    browser.fill("Users it vouches for", "builder, ci-*").press("Add");
    browser.sees("held a private key").check("certificates-added").press("Continue");
    browser.sees("builder, ci-*").check("certificates");
    check().sees("proxies are not enabled");

    browser.press("Client CAs").press("CN=Example Build CA").click("Accept proxy certificates");
    browser.press("Save").sees("by admin").check("certificate").press("Client CAs");
    check().sees("It signs in as builder").sees("sign-rpm:release");

    browser.press("CRLs").press("Add a CRL").fill("File", &file("ca.crl", ca.crl(&[&user]).der()));
    browser.press("Add").sees("Fresh").check("certificates-crls");
    check().sees("was revoked").check("certificates-check");
    browser.press("CRLs").press("Remove").sees("No CRLs yet");
    browser.press("Client CAs").press("CN=Example Build CA").click("Remove");
    browser.press("Remove this certificate").sees("no longer trusted");
    assert_eq!(server.admin().get("/api/v1/certificates").items().len(), 1);
}

#[test]
fn the_policy_is_set_by_preset_or_in_plain_words_in_chromium() {
    let server = Server::start();
    let setting = |name| server.admin().get("/api/v1/revocation").json()[name].clone();
    let browser = Browser::start(&server);
    browser
        .sign_in("admin")
        .open("/certificates/revocation")
        .click("Soft")
        .press("Use this preset");
    assert_eq!(setting("policy"), "soft");

    browser.click("Choose").click("Refuse an intermediate CA that has no fresh answer");
    browser.press("Save rules").sees("but not on the leaf").check("certificates-revocation");
    assert_eq!(setting("policy"), "soft");
    browser.click("Refuse a user's certificate that has no fresh answer");
    browser.click("Try the CRL before OCSP").press("Save rules");
    browser.click("Change").fill("Seconds to use an OCSP answer", "30").press("Save settings");
    assert_eq!([setting("policy"), setting("ocsp_seconds")], [json!("0x37"), json!(30)]);
}

#[test]
fn a_pending_server_is_answered_on_its_card_in_chromium() {
    let calling = Calling::to(&Party::root("Example Root CA").server("hooks.example.org"));
    calling.call().unwrap_err();
    let browser = Browser::start(&calling.server);
    browser.sign_in("admin").press("Certificates").sees("webhook builds").sees("unknown CA");
    browser.press("Trust for an hour").sees("Trusted until");
    assert_eq!(calling.call(), Ok(200));
    browser.press("Servers").press("Trust forever").sees("CN=hooks.example.org");
    assert_eq!(calling.call(), Ok(200));

    let changed = Spec::server("hooks.example.org").expired().self_signed();
    calling.echo.identity.replace(&changed.identity()).unwrap();
    calling.call().unwrap_err();
    browser.press("Servers").sees("may be an attack").check("certificates-servers");
    assert!(!browser.text("main").contains("Trust forever"));
    browser.press("Do not trust").sees("is not trusted");
}

#[test]
fn authors_are_added_revoked_and_exported_and_their_names_stay_text() {
    let (server, ca) = (Server::start(), Party::root("CA"));
    let (admin, author) = (Visitor::signed_in(&server, "admin"), ca.client("<b>bold"));
    let form = "/certificates/add/author";
    let pasted = author.chain_pem() + &author.key_pem();
    let refused = admin.upload(form, form, &[("pem", &pasted), ("users", "a\tb")], &[]);
    refused.lacks("PRIVATE KEY").error_by("users");
    let list = admin.upload(
        form,
        form,
        &[("pem", &author.chain_pem()), ("users", "Release Manager")],
        &[],
    );
    assert!(!list.shows("CN=<b>bold").text().contains("<b>"));

    let id = server.admin().get("/api/v1/certificates").items()[0]["id"].clone();
    let page = format!("/certificate/{}", id.as_str().unwrap());
    admin
        .submit(&page, &format!("{page}/revoke"), &[("revoked", "2024-02-03")])
        .shows("Revoked since");
    let export = admin.get("/certificates/authors.pem").text();
    assert_says(export, "Chancery-User: Release Manager\nChancery-Revoked: 2024-02-03");
}

#[test]
fn a_session_that_began_with_a_certificate_ends_when_that_is_revoked() {
    let site = Site::start();
    site.trust(json!({"user": "builder", "proxies": true}));
    let user = site.ca.client("builder");
    let sign_in = |party: &Party| {
        let visitor = Visitor::new(site.caller(party));
        let reply = visitor.submit("/login?next=/keys", "/login/certificate", &[]);
        (visitor, reply)
    };
    Visitor::new(site.server.anonymous()).get("/login").lacks("your certificate");
    sign_in(&site.ca.client("admin")).1.shows("does not vouch");
    sign_in(&user.proxy(Some("*:*"))).1.shows("can only sign");

    let (visitor, keys) = sign_in(&user);
    keys.ok().shows("release");
    assert_eq!(visitor.get("/certificates").status, 403);
    let outliving = visitor.submit("/security", "/security/tokens", &[("name", "laptop")]);
    outliving.shows("Sign in with your password");
    add(&site.server, "crl", &site.ca.crl(&[&user]).pem(), json!({})).ok();
    visitor.get("/keys").shows("Sign in with your certificate").lacks("release");
}
