//! In a real browser: a two-person key is rotated and retired, and another is revoked.

use serde_json::json;

use crate::support::{
    browser::{Browser, PASSPHRASE},
    packages::{RpmKeyring, sample_rpm},
    server::passphrase,
    site::{RPM, Site},
    tools::succeed,
};

#[test]
fn a_key_admin_rotates_a_key_and_a_colleague_follows() {
    let site = Site::with_approver();
    let (browser, own) = (Browser::start(&site), passphrase("admin"));
    let ask = || {
        browser
            .open("/key/release")
            .press("Rotation")
            .click("Rotate")
            .fill("Successor's name", "next");
        browser
            .fill("Passphrase for the successor", &own)
            .fill("Passphrase for the successor again", &own);
        browser.fill(PASSPHRASE, &own)
    };
    let approve = || {
        let waiting = site.admin().get("/api/v1/approvals").items();
        site.approve("approver", waiting[0]["id"].as_str().unwrap(), 0).ok();
    };
    browser.sign_in("admin");
    ask()
        .check("rotating")
        .press("Make successor")
        .sees("make the successor next")
        .check("approving-a-successor");
    approve();
    ask().press("Make successor").sees("next succeeds release").check("rotated");
    let link = browser.text(".snippet pre");

    browser.press("retire release").click("Retire").fill("Type release to confirm", "release");
    browser.fill(PASSPHRASE, &own).check("retiring").press("Retire key").sees("retire the key");
    approve();
    browser.open("/key/release").sees("Succeeded by").sees("Retired").check("retired");

    let theirs = passphrase("approver");
    browser.forget_cookies().sign_in("approver").open(link.trim());
    browser.fill("Passphrase", &theirs).fill("Passphrase again", &theirs);
    browser.fill("Your passphrase for release", &theirs).check("accepting-a-successor");
    browser.press("Accept invite").sees("You can sign with next now");
    let members = site.admin().get("/api/v1/keys/next/members").items();
    assert_eq!(Vec::from_iter(members.iter().map(|it| &it["approver"])), [&json!(true); 2]);
}

#[test]
fn a_key_admin_revokes_a_key_and_is_told_what_to_do_next() {
    let site = Site::start();
    let (machine, package) = (
        RpmKeyring::trusting(&site.public_key("release")),
        site.ci.upload(RPM, sample_rpm()).ok().body,
    );
    let browser = Browser::start(&site);
    browser.sign_in("admin").open("/key/release/rotation").press("Revoke…");
    browser.fill("In other hands since", "2d").fill("Type release to confirm", "release");
    browser.fill(PASSPHRASE, &passphrase("admin")).check("revoking").press("Revoke key");
    browser.sees("The revocation is published").sees("sample-1.0-1.noarch").check("revoked");
    browser.click("Download as CSV");
    let rows = String::from_utf8(browser.downloaded("audit.csv")).unwrap();
    assert_eq!((rows.lines().count(), rows.contains("sample-1.0-1.noarch")), (2, true));

    machine.assert_accepts(&package);
    let removal = browser.text(".snippet pre");
    succeed(machine.rpm().args(removal.strip_prefix("sudo rpm ").unwrap().split_whitespace()));
    assert!(!machine.accepts(&package));
}
