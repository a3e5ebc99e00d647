//! A second pair of eyes on signatures.

use chancery::rpm::Head;
use serde_json::json;

use crate::{
    formats::craft::Parts,
    support::{
        issuer::Issuer,
        packages::{Rpm, RpmKeyring, sample_rpm},
        signing::DATA,
        site::{HEADER, RPM, Site, TEXT, signed, waits},
    },
};

#[test]
fn a_package_is_signed_once_after_another_key_admin_has_approved_it() {
    let site = Site::with_approver();
    let (package, head) = (sample_rpm(), Head::read(&mut &sample_rpm()[..]).unwrap());
    let reply = site.ci.upload(RPM, &package);
    let url = reply.string("url");
    assert_eq!(reply.header("location"), url);
    let id = waits(reply);
    assert_eq!(url, format!("{}/approvals/{id}", site.url));
    assert_eq!(waits(site.ci.upload(HEADER, head.bytes())), id);

    let path = format!("/api/v1/approvals/{id}");
    let seen = site.user("approver").get(&path).json();
    assert_eq!((&seen["requester"], &seen["origin"]["token"]), (&json!("admin"), &json!("ci")));
    let file = &site.user("approver").get(&format!("{path}/files")).items()[0];
    assert_eq!(file["nevra"], "sample-1.0-1.noarch");
    assert_eq!(file["sha256"], hex::encode(head.header_sha256()));
    assert!(site.approve("admin", &id, 1).refused(403, "forbidden").contains("your own"));
    site.approve("approver", &id, 1).ok();
    assert_eq!(site.ci.get(&path).json()["state"], "approved");

    let keyring = RpmKeyring::trusting(&site.public_key("release"));
    keyring.assert_accepts(&signed(site.ci.upload(RPM, &package)));
    let details = &site.audit("")[0]["details"];
    assert_eq!((&details["approval"], &details["approved_by"]), (&json!(id), &json!("approver")));
    assert_eq!(site.approval(&id)["state"], "used");
    assert_ne!(waits(site.ci.upload(HEADER, head.bytes())), id);
    assert_eq!(site.signatures(), 1);
}

#[test]
fn an_approval_holds_for_its_own_bytes_operation_and_requester_only() {
    let site = Site::with_approver();
    let id = waits(site.ci.upload(DATA, "approved"));
    site.approve("approver", &id, 1).ok();
    waits(site.ci.upload(DATA, "approved\n"));
    waits(site.ci.upload(TEXT, "approved"));
    waits(site.unlocked("admin").upload(DATA, "approved"));
    let other_token = site.anonymous().bearer(&site.server.token("admin", "release"));
    waits(other_token.upload(DATA, "approved"));
    other_token.get(&format!("/api/v1/approvals/{id}")).refused(404, "not_found");
    signed(site.ci.upload(DATA, "approved"));
}

#[test]
fn a_package_whose_header_does_not_pin_its_payload_is_approved_whole() {
    let site = Site::with_approver();
    let old = Parts::of(&sample_rpm()).old().build();
    let id = waits(site.ci.upload(RPM, &old));
    let file = &site.admin().get(&format!("/api/v1/approvals/{id}/files")).items()[0];
    assert_eq!(file["sha256"], hex::encode(openssl::sha::sha256(&old)));
    site.approve("approver", &id, 1).ok();
    signed(site.ci.upload(RPM, &old));
}

#[test]
fn a_batch_is_approved_as_it_was_seen_and_nothing_joins_it_afterwards() {
    let site = Site::with_approver();
    let (batch, other) = (site.ci.header("chancery-batch", "1.0"), Rpm::named("other").build());
    let id = waits(batch.upload(RPM, sample_rpm()));
    assert_eq!(waits(batch.upload(RPM, &other)), id);
    assert_eq!(waits(batch.upload(TEXT, "Release\n")), id);
    assert!(site.approve("approver", &id, 2).refused(409, "conflict").contains("3 files"));
    site.approve("approver", &id, 3).ok();
    assert_ne!(waits(batch.upload(DATA, "slipped in")), id);

    signed(site.ci.upload(RPM, &other));
    signed(site.ci.upload(TEXT, "Release\n"));
    assert_eq!(site.approval(&id)["state"], "approved");
    signed(site.ci.upload(RPM, sample_rpm()));
    assert_eq!(site.approval(&id)["state"], "used");
}

#[test]
fn two_approvals_take_two_people_who_are_still_key_admins() {
    let site = Site::start();
    site.add_member("first", true);
    site.add_member("second", true);
    site.add_member("builder", false);
    site.set_rules(json!({"approvals": 2}));
    let id = waits(site.ci.upload(DATA, "x"));
    site.approve("builder", &id, 1).refused(404, "not_found");
    site.approve("first", &id, 1).ok();
    site.approve("first", &id, 1).refused(409, "conflict");
    waits(site.ci.upload(DATA, "x"));
    let pending = || site.user("second").get("/api/v1/approvals?pending=true").items().len();
    assert_eq!(pending(), 1);
    site.approve("second", &id, 1).ok();
    assert_eq!(pending(), 0);

    site.admin().patch("/api/v1/users/first", json!({"disabled": true})).ok();
    assert_eq!(waits(site.ci.upload(DATA, "x")), id);
    site.admin().patch("/api/v1/users/first", json!({"disabled": false})).ok();
    assert_eq!(waits(site.ci.upload(DATA, "x")), id);
    site.approve("first", &id, 1).ok();
    signed(site.ci.upload(DATA, "x"));
}

#[test]
fn a_rejected_or_expired_request_signs_nothing() {
    let site = Site::with_approver();
    let id = waits(site.ci.upload(DATA, "x"));
    site.user("approver").post(&format!("/api/v1/approvals/{id}/reject"), json!({})).ok();
    assert!(site.ci.upload(DATA, "x").refused(403, "approval_rejected").contains("approver"));
    site.approve("approver", &id, 1).refused(409, "conflict");

    let again = waits(site.ci.header("chancery-batch", "second try").upload(DATA, "x"));
    site.approve("approver", &again, 1).ok();
    site.rewrite("UPDATE approvals SET expires = expires - 86400");
    assert_eq!(site.approval(&again)["state"], "expired");
    assert_ne!(waits(site.ci.upload(DATA, "x")), again);
    assert_eq!(site.signatures(), 0);
}

#[test]
fn rules_come_before_approval_and_a_full_quota_does_not_use_one_up() {
    let site = Site::with_approver();
    site.set_rules(json!({"approvals": 1, "rpm_names": ["other"], "signatures_per_hour": 1}));
    site.ci.upload(RPM, sample_rpm()).refused(403, "rule_refused");
    let ids = ["a", "b"].map(|data| waits(site.ci.upload(DATA, data)));
    for id in &ids {
        site.approve("approver", id, 1).ok();
    }
    signed(site.ci.upload(DATA, "a"));
    site.ci.upload(DATA, "b").refused(429, "quota_exceeded");
    site.sql("DELETE FROM counted_signatures");
    signed(site.ci.upload(DATA, "b"));
}

#[test]
fn approvers_see_a_jobs_origin_and_a_rerun_of_it_uses_the_approval() {
    let (site, issuer) = (Site::with_approver(), Issuer::start());
    site.trust(&issuer, json!({})).ok();
    let id = waits(site.job(&issuer, &issuer.github()).upload(DATA, "x"));
    assert_eq!(site.approval(&id)["origin"]["repository"], "example/app");
    site.approve("admin", &id, 1).refused(403, "forbidden");
    site.approve("approver", &id, 1).ok();
    signed(site.job(&issuer, &issuer.github()).upload(DATA, "x"));
}
