//! The remaining pages and forms, over plain HTTP.

use serde_json::json;

use super::{
    DATA, RULES, Site, enrol,
    issuer::{AUDIENCE, Issuer},
    signed,
};
use crate::support::{server::passphrase, visitor::Visitor};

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
