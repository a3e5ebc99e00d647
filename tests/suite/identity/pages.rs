//! The pages for workloads and second factors: over plain HTTP, and in Chromium.

use serde_json::json;

use crate::support::{
    browser::Browser,
    issuer::{AUDIENCE, Issuer},
    second_factor::{code, enrol},
    server::{passphrase, password},
    site::Site,
    visitor::Visitor,
};

#[test]
fn the_gitlab_and_general_forms_add_workloads_whose_text_stays_text() {
    let (site, issuer) = (Site::start(), Issuer::start());
    let (admin, own) = (Visitor::signed_in(&site, "admin"), passphrase("admin"));
    admin.submit("/key/release/workloads", "/key/release/unattended", &[("passphrase", &own)]).ok();
    let add = |provider: &str, fields: &[(&str, &str)]| {
        let common = [("issuer", issuer.url()), ("audience", AUDIENCE), ("passphrase", &own)];
        let action = "/key/release/workloads/new";
        admin.submit(&format!("{action}?provider={provider}"), action, &[fields, &common].concat())
    };
    let ids = [("name", "<b>x</b>"), ("owner_id", "65"), ("repository_id", "74")];
    assert!(!add("gitlab", &ids).shows("CHANCERY_ID_TOKEN").text().contains("<b>x"));
    site.job(&issuer, &issuer.gitlab());

    let anyone = add("other", &[("name", "general"), ("claims", "sub = *")]);
    assert!(anyone.error_by("claims").contains("Anyone"));
    add("other", &[("name", "general"), ("claims", "repository = example/app")]).ok();
    site.job(&issuer, &issuer.github());
}

#[test]
fn personal_tokens_and_other_users_second_factors_have_their_pages() {
    let site = Site::start();
    let admin = Visitor::signed_in(&site, "admin");
    let token = admin.submit("/security", "/security/tokens", &[("name", "laptop")]).snippet();
    site.anonymous().bearer(&token).get("/api/v1/users").ok();
    let revoke = format!("/security/tokens/{}/revoke", token.split('_').nth(1).unwrap());
    admin.submit("/security", &revoke, &[]).lacks("laptop");

    let builder = site.add_user("builder");
    enrol(&site, "builder");
    let page = "/user/builder/second-factor";
    admin.submit(page, &format!("{page}/reset"), &[("confirm", "builder")]).shows("is removed");
    builder.get("/api/v1/keys").ok();
    admin.submit(page, &format!("{page}/require"), &[]).shows("Stop requiring it");
    builder.get("/api/v1/keys").refused(403, "enrolment_required");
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
