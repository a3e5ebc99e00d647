//! The three journeys that people make in a browser, in Chromium.

use serde_json::json;

use super::{
    DATA, RPM, Site, code,
    issuer::{AUDIENCE, Issuer},
    signed, waits,
};
use crate::support::{
    browser::Browser,
    packages::{Rpm, sample_rpm},
    server::{passphrase, password},
};

const PASSPHRASE: &str = "Your passphrase for this key";

#[test]
fn a_key_admin_adds_a_workload_tries_a_rule_and_freezes_the_key() {
    let (site, issuer) = (Site::start(), Issuer::start());
    let (browser, own) = (Browser::start(&site), passphrase("admin"));
    browser.sign_in("admin").open("/key/release").press("Workloads").check("workloads-off");
    browser.click("Turn on").fill(PASSPHRASE, &own).press("Make unattended");
    browser.press("Add a workload").fill("Name", "app releases").fill("Owner id", "example");
    browser.fill("Repository id", "74").fill("Ref", "refs/tags/v*").fill("Issuer", issuer.url());
    browser.fill("Audience", AUDIENCE).fill(PASSPHRASE, &own).press("Add workload");
    browser.sees("Give owner_id as a number").check("workload-new");
    browser.fill("Owner id", "65").fill(PASSPHRASE, &own).press("Add workload");
    browser.sees("id-token: write").check("workload");
    let job = site.job(&issuer, &issuer.github());
    signed(job.upload(RPM, sample_rpm()));
    signed(job.upload(RPM, Rpm::named("app").build()));

    browser.press("Change its rules").fill("Package names", "app\napp-*");
    browser.press("Try on recent requests").sees("1 of 2 recent requests").check("rules-trial");
    signed(job.upload(RPM, sample_rpm()));
    browser.fill(PASSPHRASE, &own).press("Save rules").sees("Rules of the workload app releases");
    job.upload(RPM, sample_rpm()).refused(403, "rule_refused");
    browser.press("Rules").check("rules").press("Freeze key").sees("Frozen").check("rules-frozen");
    job.upload(DATA, "x").refused(403, "key_frozen");
}

#[test]
fn a_second_key_admin_approves_a_batch() {
    let (site, issuer) = (Site::with_approver(), Issuer::start());
    site.trust(&issuer, json!({})).ok();
    let job = site.job(&issuer, &issuer.github()).header("chancery-batch", "1.0");
    let id = waits(job.upload(RPM, sample_rpm()));
    waits(job.upload(DATA, "<repomd/>"));
    let browser = Browser::start(&site);
    browser.sign_in("admin").open(&format!("/approvals/{id}")).sees("This request is yours");
    browser.open("/key/release/approvals").check("approvers");

    browser.sign_in("approver").press("Approvals").check("approvals").press("To sign 2 files");
    browser.sees("sample-1.0-1.noarch").sees("example/app").check("approval");
    browser.fill(PASSPHRASE, "not the passphrase").press("Approve").sees("not your passphrase");
    waits(job.upload(RPM, sample_rpm()));
    browser.fill(PASSPHRASE, &passphrase("approver")).press("Approve").sees("can go ahead");
    signed(job.upload(RPM, sample_rpm()));
}

#[test]
fn a_user_enrols_a_second_factor_and_signs_in_with_it() {
    let site = Site::start();
    site.add_user("builder");
    site.admin().put("/api/v1/users/builder/second-factor", json!({"required": true})).ok();
    let browser = Browser::start(&site);
    browser.sign_in("builder").open("/keys").sees("requires a second factor").check("security-due");
    browser.click("Set up").fill("Your password", &password("builder")).press("Show the QR code");
    let secret = browser.check("enrol").text("pre");
    browser.fill("Code", &code(&secret, 10)).press("Turn on second factor").sees("code is wrong");
    browser.fill("Code", &code(&secret, 0)).press("Turn on second factor").check("security");
    let recovery = browser.text("pre");
    assert_eq!(recovery.lines().count(), 10);

    browser.sign_in("builder").sees("password alone opens nothing").check("sign-in-code");
    for code in [&code(&secret, 1), recovery.lines().next().unwrap()] {
        browser.forget_cookies().open("/login?next=/security").fill("User name", "builder");
        browser.fill("Password", &password("builder")).fill("Code", code).press("Sign in");
        browser.sees("Your second factor is on");
    }
    browser.sees("Recovery codes left: 9");
}
