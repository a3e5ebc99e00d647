//! A signing request, and the upload of what the CA issued.

use super::*;
use crate::support::{
    commands::as_user,
    site::{Site, waits},
    tools::fails,
};

#[test]
fn a_ca_issues_a_certificate_for_a_request_and_the_key_then_publishes_it() {
    let site = Site::start();
    let (dir, run) = (site.dir(), |words: &str| as_user(&site, "admin", words));
    let read = |name: &str| fs::read_to_string(dir.join(name)).unwrap();
    succeed(&mut run("key create boot --purpose boot --algorithm nistp256"));
    let before = site.admin().get("/api/v1/keys/boot").json();
    make_cas(dir);
    let request = succeed(&mut run("key request-certificate boot --subject CN=Boot,O=Example"));
    fs::write(dir.join("boot.csr"), request).unwrap();
    let leaf = issued(dir, "boot", "-days 20 -copy_extensions copy");

    fs::write(dir.join("encipher.ext"), "keyUsage=keyEncipherment").unwrap();
    let unrelated = openssl(dir, "req -x509 -newkey ed25519 -nodes -subj /CN=Other -keyout x.key");
    for (upload, cause) in [
        (read("ca.pem"), "for this key"),
        (read("boot.csr"), "no certificate"),
        (format!("{leaf}{}", read("root.pem")), "did not issue"),
        (format!("{leaf}{}{unrelated}", read("ca.pem")), "did not issue"),
        (issued(dir, "boot", "-days -1"), "expired"),
        (issued(dir, "boot", "-extfile encipher.ext"), "digitalSignature"),
    ] {
        fs::write(dir.join("upload.pem"), upload).unwrap();
        let said = fails(1, &mut run("key set-certificate boot upload.pem"));
        assert!(said.contains(cause), "{said}");
    }
    assert_eq!(site.admin().get("/api/v1/keys/boot").json(), before);

    fs::write(dir.join("upside-down.pem"), read("root.pem") + &read("ca.pem") + &leaf).unwrap();
    openssl(dir, "crl2pkcs7 -nocrl -certfile upside-down.pem -outform DER -out chain.p7b");
    succeed(&mut run("key set-certificate boot chain.p7b"));
    assert_eq!(succeed(&mut run("key public boot")), leaf + &read("ca.pem") + &read("root.pem"));
    assert!(published(&site, "boot").contains("Code Signing"));
    openssl(dir, "verify -CAfile root.pem -untrusted boot.crt boot.crt");
    assert_holds_its_key(&site, "boot");

    let after = site.admin().get("/api/v1/keys/boot").json();
    assert_eq!(
        [&after["fingerprint"], &after["user_id"]],
        [&before["fingerprint"], &json!("CN=Boot, O=Example")]
    );
    assert_eq!(site.admin().get("/api/v1/overview").json()["expiring_keys"][0]["key"], "boot");
    assert!(site.anonymous().get("/metrics").text().contains("key_expiry_days{key=\"boot\""));
    assert!(fails(1, &mut run("key extend boot --never")).contains("A CA issued"));
}

#[test]
fn an_approval_is_for_one_chain_and_no_other() {
    let site = Site::x509("nistp256");
    assert_holds_its_key(&site, "release");
    let (site, path) = (site.and_approver(), "/api/v1/keys/release/certificate");
    make_cas(site.dir());
    let [one, other] =
        [(); 2].map(|()| json!({"certificate": issued(site.dir(), "release", "-days 99")}));
    let id = waits(site.unlocked("admin").put(path, one.clone()));
    assert_eq!(site.approval(&id)["purpose"]["issuer"], "CN=Issuing");
    site.approve("approver", &id, 0).ok();
    assert_ne!(waits(site.unlocked("admin").put(path, other)), id);
    assert_eq!(site.unlocked("admin").put(path, one.clone()).status, 200);
    assert_eq!(site.anonymous().get("/keys/release.crt").text(), one["certificate"]);
}

#[test]
fn a_certificate_that_was_swapped_in_the_database_is_not_published() {
    let site = Site::x509("nistp256");
    create(&site, "other", json!({"algorithm": "nistp256"})).ok();
    let others = |column| format!("(SELECT {column} FROM keys WHERE name = 'other')");
    let (chain, digest) = (others("public_key"), others("chain_sha256"));
    for change in [
        format!("public_key = public_key || {chain}"),
        format!("public_key = {chain}, chain_sha256 = {digest}"),
    ] {
        site.sql(&format!("UPDATE keys SET {change} WHERE name = 'release'"));
        for address in ["/keys/release.crt", "/keys/release.pub"] {
            assert_eq!(site.anonymous().get(address).json()["code"], "unauthentic_row");
        }
    }
    let swapped = json!({"certificate": site.anonymous().get("/keys/other.crt").ok().text()});
    let upload = site.unlocked("admin").put("/api/v1/keys/release/certificate", swapped);
    assert_eq!(upload.json()["code"], "unauthentic_row");
}
