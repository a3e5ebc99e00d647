//! Renewing, exporting, rotating and revoking an X.509 key.

use super::*;
use crate::support::{commands::as_user, site::Site, tools::printed};

#[test]
fn a_key_is_renewed_exported_succeeded_and_revoked() {
    let site = Site::start();
    let (admin, key) = (site.unlocked("admin"), "/api/v1/keys/boot");
    let wanted = json!({"algorithm": "nistp256", "subject": r"O=A\, B", "expires": "2040-01-01", "exportable": true});
    assert_eq!(create(&site, "boot", wanted).ok().json()["expires"], "2040-01-01T00:00:00Z");
    admin.put(&format!("{key}/expiry"), json!({"expires": "2060-01-01"})).ok();
    assert!(published(&site, "boot").contains("Not After : Jan  1 00:00:00 2060"));
    openssl(site.dir(), "verify -check_ss_sig -CAfile boot.crt boot.crt");

    let copy = admin.post(&format!("{key}/export"), json!({"export_passphrase": "for-the-safe"}));
    fs::write(site.dir().join("copy.pem"), copy.ok().body).unwrap();
    let public = openssl(site.dir(), "pkey -in copy.pem -passin pass:for-the-safe -pubout");
    assert_eq!(public, site.anonymous().get("/keys/boot.pub").text());
    assert_eq!(public, openssl(site.dir(), "x509 -in copy.pem -noout -pubkey"));
    assert!(openssl(site.dir(), "asn1parse -in copy.pem").contains(&format!(":{:06X}", 600_000)));

    let successor = json!({"name": "next", "new_passphrase": passphrase("admin")});
    let next = admin.post(&format!("{key}/successor"), successor).ok().json();
    assert_eq!([&next["key"]["format"], &next["key"]["user_id"]], ["x509", r"O=A\, B"]);
    assert_eq!(next["certified"], false);
    assert_holds_its_key(&site, "next");

    let said = printed(&as_user(&site, "admin", "key compromised boot --yes").output().unwrap());
    assert!(said.contains("machines go on trusting it") && !said.contains(".asc"), "{said}");
    for address in ["/keys/boot.crt", "/keys/boot.pub"] {
        assert_eq!(site.anonymous().get(address).json()["code"], "key_revoked");
    }
    assert_eq!(site.anonymous().get("/keys/boot.pub?revoked=true").ok().text(), public);
    let request = admin.post(&format!("{key}/certificate-request"), json!({}));
    assert_eq!(request.json()["code"], "key_revoked");
}

#[test]
fn a_certificate_for_modules_alone_stays_so_whatever_becomes_of_the_rules() {
    const MODULES_ONLY: &str = "1.3.6.1.4.1.2312.16.1.2";
    let site = Site::start();
    let (admin, key) = (site.unlocked("admin"), "/api/v1/keys/modules");
    create(&site, "modules", json!({"algorithm": "nistp256", "operations": ["sign-module"]})).ok();
    admin.put(&format!("{key}/rules"), json!({"signatures_per_hour": 100})).ok();
    admin.put(&format!("{key}/expiry"), json!({"expires": "2060-01-01"})).ok();
    let successor = json!({"name": "next", "new_passphrase": passphrase("admin")});
    admin.post(&format!("{key}/successor"), successor).ok();
    assert!(["modules", "next"].iter().all(|it| published(&site, it).contains(MODULES_ONLY)));
    assert_holds_its_key(&site, "modules");
    assert!(openssl(site.dir(), "req -in modules.csr -noout -text").contains(MODULES_ONLY));
    create(&site, "boot", json!({"algorithm": "nistp256"})).ok();
    assert!(!published(&site, "boot").contains(MODULES_ONLY));

    // An imported certificate keeps its own extensions, and its subject's rarer parts.
    let new = "req -x509 -newkey rsa:2048 -nodes -keyout - -subj /CN=MOK/businessCategory=Private";
    let file = openssl(
        site.dir(),
        &format!(
            "{new} -addext subjectKeyIdentifier=0102030405 -addext authorityKeyIdentifier=none"
        ),
    );
    create(&site, "mok", json!({"secret_key": file})).ok();
    admin.put("/api/v1/keys/mok/expiry", json!({"expires": null})).ok();
    let renewed = published(&site, "mok");
    assert!(
        ["CA:TRUE", "01:02:03:04:05", "9999"].iter().all(|it| renewed.contains(it)),
        "{renewed}"
    );
    openssl(site.dir(), "verify -check_ss_sig -CAfile mok.crt mok.crt");
    let successor = json!({"name": "mok2", "new_passphrase": passphrase("admin")});
    let next = admin.post("/api/v1/keys/mok/successor", successor).ok().json();
    assert_eq!(next["key"]["user_id"], "CN=MOK, businessCategory=Private");
}
