//! The pages for rules and approvals: over plain HTTP, and in Chromium.

use serde_json::json;

use crate::support::{
    browser::{Browser, PASSPHRASE},
    issuer::{AUDIENCE, Issuer},
    packages::{Rpm, sample_rpm},
    server::passphrase,
    signing::DATA,
    site::{RPM, RULES, Site, signed, waits},
    visitor::Visitor,
};

#[test]
fn looser_rules_from_the_form_are_shown_to_the_approver_as_a_change() {
    let site = Site::with_approver();
    let (page, own) = ("/key/release/rules", passphrase("admin"));
    let admin = Visitor::signed_in(&site, "admin");
    let save = |networks| {
        let fields = [("operations", "sign-data"), ("networks", networks), ("passphrase", &own)];
        admin.submit(page, page, &fields)
    };
    assert!(save("127.0.0.1\r\nnowhere").error_by("networks").contains("Entry 2"));
    save("127.0.0.1\r\n").shows("wait for approval").shows("127.0.0.1/32").lacks("/approve\"");

    let id = &site.admin().get("/api/v1/approvals").items()[0]["id"];
    let page = format!("/approvals/{}", id.as_str().unwrap());
    let (approver, own) = (Visitor::signed_in(&site, "approver"), passphrase("approver"));
    approver.submit(&page, &format!("{page}/approve"), &[("passphrase", &own)]).shows("is made");
    assert_eq!(site.admin().get(RULES).json()["operations"], json!(["sign-data"]));
    signed(site.ci.upload(DATA, "x"));
}

#[test]
fn a_newcomer_is_admitted_and_a_webhook_set_on_the_keys_tab() {
    let site = Site::with_approver();
    site.add_member("builder", false);
    let (page, own) = ("/key/release/approvals", passphrase("admin"));
    let admin = Visitor::signed_in(&site, "admin");
    admin.get(page).shows("Not admitted");
    let admit = [("user", "builder"), ("passphrase", &own)];
    admin.submit(page, &format!("{page}/admit"), &admit).shows("admit builder as a requester");

    let hook = [("url", "http://127.0.0.1:9/path-secret"), ("passphrase", &own)];
    assert_eq!(admin.submit(page, page, &hook).lacks("path-secret").snippet().len(), 64);
    admin.submit(page, &format!("{page}/remove-webhook"), &[]).lacks("127.0.0.1:9");
}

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
