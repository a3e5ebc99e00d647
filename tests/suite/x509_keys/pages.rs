//! In a real browser: an X.509 key is made, and gets its certificate from a CA.

use super::*;
use crate::support::{
    browser::{Browser, PASSPHRASE},
    site::Site,
};

#[test]
fn an_admin_makes_a_key_and_gives_it_the_certificate_that_a_ca_issued() {
    let site = Site::start();
    let (browser, own) = (Browser::start(&site), passphrase("admin"));
    browser.sign_in("admin").open("/keys/new").press("add an X.509 key");
    let finish = |subject| {
        browser.fill("Subject", subject).fill("Passphrase", &own).fill("Passphrase again", &own);
        browser.press("Generate key")
    };
    browser.fill("Name", "boot").click("Container images").click("NIST P-256");
    finish("CN=Boot, Inc").sees("before a comma").check("new-x509-key");
    finish("CN=<b>Boot").sees("CN=<b>Boot").sees("/keys/boot.pub").check("x509-key");

    browser.open("/key/boot/certificate").sees("It is self-signed").click("Request");
    browser.fill(PASSPHRASE, &own).click("Download request");
    fs::write(site.dir().join("boot.csr"), browser.downloaded("boot.csr")).unwrap();
    make_cas(site.dir());
    let chain = site.dir().join("chain.pem");
    let ca = fs::read_to_string(site.dir().join("ca.pem")).unwrap();
    fs::write(&chain, issued(site.dir(), "boot", "-days 20") + &ca).unwrap();
    browser
        .open("/key/boot/certificate")
        .click("Upload")
        .fill("Certificates", chain.to_str().unwrap());
    browser.fill(PASSPHRASE, &own).check("uploading-a-certificate");
    browser.press("Upload certificate").sees("has its new certificate").sees("CN=Issuing");
    browser.open("/key/boot/rules").sees("Kernel modules").check("rules-of-an-x509-key");
    browser.open("/keys/import?format=x509").sees("PKCS#12").check("importing-an-x509-key");
    browser.open("/").sees("Key boot expires");
}
