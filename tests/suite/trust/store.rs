//! Managing the trust store through the API.

use chancery::trust::time::{now, rfc3339};
use serde_json::{Value, json};

use super::{assert_says, site::add};
use crate::support::{
    pki::{DAY, Party, Spec},
    server::Server,
};

const LIST: &str = "/api/v1/certificates";

fn subjects(items: &Value) -> Vec<&str> {
    items.as_array().unwrap().iter().map(|item| item["subject"].as_str().unwrap()).collect()
}

#[test]
fn a_pasted_bundle_gives_its_cas_and_crls_and_its_private_key_is_kept_nowhere() {
    let (server, root) = (Server::start(), Party::root("Root"));
    let user = root.intermediate("Sub").client("builder");
    let bundle = [user.key_pem(), root.crl(&[]).pem(), user.chain_pem(), root.chain_pem()];
    let added = add(&server, "client-ca", &bundle.join("notes\r\n"), json!({"user": "builder"}));
    let added = added.ok().json();
    assert_eq!(subjects(&added["items"]), ["CN=Sub", "CN=Root"]);
    assert_eq!(added["crls"][0]["verified"], true);
    assert_says(&added["warnings"], "private key");
    assert_says(&added["warnings"], "CN=builder");
    let shown = &added["items"][1];
    assert_eq!(shown["fingerprint"], root.certificate.fingerprint().to_string());
    assert_eq!(shown["not_after"], rfc3339(root.certificate.not_after()));
    assert_eq!(
        [&shown["issuer"], &shown["added_by"], &shown["state"]],
        ["CN=Root", "admin", "valid"]
    );

    let refusal =
        add(&server, "client-ca", &user.key_pem(), json!({})).refused(422, "invalid_input");
    assert_says(refusal, "private key");
    let key = user.key_pem().lines().nth(2).unwrap().to_owned();
    assert!(!(server.dump(|_| true).concat() + &server.process.log()).contains(&key));
    let row = server.audit("action=add-certificates&outcome=ok").remove(0).to_string();
    assert_says(row, &root.certificate.fingerprint().to_string());
}

#[test]
fn adding_again_widens_the_rule_and_lists_come_in_pages() {
    let (server, ca) = (Server::start(), Party::root("CA"));
    add(&server, "client-ca", &ca.chain_pem(), json!({"user": "a", "proxies": true})).ok();
    let der = openssl::base64::encode_block(ca.certificate.der());
    let again = add(&server, "client-ca", &der, json!({"user": "b"})).items();
    assert_eq!([&again[0]["users"], &again[0]["proxies"]], [&json!(["a", "b"]), &json!(true)]);
    add(&server, "server", &ca.chain_pem(), json!({})).ok();

    let first = server.admin().get(&format!("{LIST}?limit=1"));
    let second = server.admin().get(&format!("{LIST}?limit=1&cursor={}", first.string("next")));
    assert_eq!(second.json()["next"], Value::Null);
    assert_ne!(first.items()[0]["purpose"], second.items()[0]["purpose"]);
    assert_eq!(server.admin().get(&format!("{LIST}?purpose=server")).items().len(), 1);
}

#[test]
fn what_cannot_work_is_refused_and_nothing_of_it_is_stored() {
    let (server, ca) = (Server::start(), Party::root("CA"));
    let (pem, author) = (ca.chain_pem(), ca.client("builder"));
    let nameless = ca.issue(Spec::named(&[("O", "Builds")])).chain_pem();
    for (purpose, pem, more, words) in [
        ("client-ca", "<html>", json!({}), "no certificate"),
        ("client-ca", &format!("{pem}{}", &pem[..200]), json!({}), "cut short"),
        ("client-ca", &pem, json!({"user": "two words"}), "user name"),
        ("client-ca", &author.proxy(None).certificate.pem(), json!({}), "proxy"),
        ("server", &pem, json!({"user": "builder"}), "no user"),
        ("server", &pem, json!({"proxies": true}), "Only a client CA"),
        ("crl", &pem, json!({}), "no CRL"),
        ("author", &(author.chain_pem() + &nameless), json!({}), "no common name"),
        ("author", &(author.chain_pem() + &nameless), json!({"user": "a"}), "several authors"),
        ("author", &format!("Chancery-Revoked: 2020-01-01\n{pem}"), json!({}), "authors file"),
    ] {
        assert_says(add(&server, purpose, pem, more).refused(422, "invalid_input"), words);
    }
    assert!(server.admin().get(LIST).items().is_empty());
}

#[test]
fn a_newer_crl_that_drops_a_revocation_does_not_replace_the_older() {
    let (server, ca) = (Server::start(), Party::root("CA"));
    let older = ca.crl_dated(&[&ca.client("builder")], now() - 2 * DAY, now() - DAY);
    let added = add(&server, "crl", &older.pem(), json!({})).ok().json();
    assert_eq!([&added["crls"][0]["stale"], &added["crls"][0]["verified"]], [true, false]);
    add(&server, "client-ca", &(ca.crl(&[]).pem() + &ca.chain_pem()), json!({})).ok();
    assert_eq!(server.admin().get("/api/v1/crls").items().len(), 2);
}

#[test]
fn the_export_keeps_expired_and_revoked_authors() {
    let (server, ca) = (Server::start(), Party::root("CA"));
    let [removed, listed] = ["removed", "listed"].map(|name| ca.client(name));
    let expired = ca.issue(Spec::client("Release Manager").expired());
    let with_ca = |author: &Party| author.chain_pem() + &ca.chain_pem();
    add(&server, "author", &with_ca(&expired), json!({"user": "release-manager"})).ok();
    add(&server, "author", &with_ca(&listed), json!({})).ok();
    let id = add(&server, "author", &with_ca(&removed), json!({})).ok().string("id");
    let (admin, entry) = (server.admin(), format!("{LIST}/{id}"));

    admin.delete(&entry).ok();
    assert_eq!(admin.get(&entry).string("state"), "revoked");
    admin.patch(&entry, json!({"revoked": "2024-02-03"})).ok();
    admin.patch(&entry, json!({"revoked": "2024-02-04"})).refused(422, "invalid_input");
    add(&server, "author", &with_ca(&removed), json!({})).ok();
    let crl = ca.crl(&[&listed]);
    let id = add(&server, "crl", &crl.pem(), json!({})).ok().string("id");
    admin.delete(&format!("/api/v1/crls/{id}")).ok();

    let export = server.add_user("reader").get("/api/v1/authors.pem").ok().text();
    chancery::changeset::Authors::parse(export.as_bytes()).unwrap();
    assert_eq!(export.matches("BEGIN").count(), 3);
    for (line, author) in [
        ("Chancery-User: release-manager".to_owned(), expired),
        ("Chancery-Revoked: 2024-02-03T00:00:00Z".to_owned(), removed),
        (format!("Chancery-Revoked: {}", rfc3339(crl.this_update())), listed),
    ] {
        assert_says(&export, &format!("{line}\n{}", author.chain_pem()));
    }
}

#[test]
fn checking_a_chain_explains_the_verdict_and_names_the_user() {
    let (server, ca) = (Server::start(), Party::root("CA"));
    add(&server, "client-ca", &ca.chain_pem(), json!({"user": "admin", "proxies": true})).ok();
    let check = |party: &Party| {
        server.admin().post(&format!("{LIST}/check"), json!({"pem": party.chain_pem()})).ok().json()
    };
    let proxy = check(&ca.client("admin").proxy(Some("sign-rpm:a")));
    assert_eq!([&proxy["user"], &proxy["rights"][0]], ["admin", "sign-rpm:a"]);
    assert_eq!(subjects(&proxy["certificates"])[1..], ["CN=admin", "CN=CA"]);
    assert_says(&check(&ca.client("builder"))["no_user"], "does not vouch");
    let expired = check(&ca.issue(Spec::client("admin").expired()));
    assert_eq!([&expired["accepted"], &expired["user"]], [&json!(false), &Value::Null]);
    assert_eq!(expired["problems"][0]["code"], "expired");
}
