//! In a real browser: choosing client CAs, a passphrase that somebody else chose, and a name that
//! passes to another key.

use serde_json::json;

use crate::support::{
    browser::{Browser, PASSPHRASE},
    pki::Party,
    server::passphrase,
    site::Site,
};

#[test]
fn a_key_admin_chooses_a_ca_and_sees_a_name_change_hands() {
    let site = Site::with_approver();
    for name in ["Builders CA", "Laptops CA"] {
        let ca =
            json!({"pem": Party::root(name).chain_pem(), "purpose": "client-ca", "user": "admin"});
        site.admin().post("/api/v1/certificates", ca).ok();
    }
    let (browser, own) = (Browser::start(&site), passphrase("admin"));
    browser
        .sign_in("admin")
        .open("/key/release/workloads")
        .click("Turn on")
        .click("CN=Builders CA");
    browser.fill(PASSPHRASE, &own).check("choosing-cas").press("Make unattended");
    browser.sees("a certificate from CN=Builders CA need no passphrase").check("chosen-cas");
    browser
        .open("/key/release/access")
        .sees("Passphrase chosen by admin")
        .check("chosen-passphrase");

    let id = site.admin().patch("/api/v1/keys/release", json!({"name": "old"})).string("approval");
    browser.open(&format!("/approvals/{id}")).sees("rename the key to old").check("renaming");
    for voter in ["admin", "approver"] {
        site.approve(voter, &id, 0).ok();
    }
    site.add_key("release", "ed25519");
    browser.open("/").sees("passed from a key of yours").check("passed-name");
}
