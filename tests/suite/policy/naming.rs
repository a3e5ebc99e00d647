//! Renaming, deleting and extending a key that needs approval, and a name that passes to another.

use serde_json::{Value, json};

use crate::support::{
    packages::sample_rpm,
    server::passphrase,
    site::{KEY, Site, waits},
    tools::{fails, succeed},
    visitor::Visitor,
};

fn expiry(site: &Site) -> Value {
    site.admin().get(KEY).ok().json()["expires"].clone()
}

#[test]
fn an_approval_of_one_expiry_is_good_for_that_expiry_once() {
    let site = Site::with_approver();
    let set =
        |date: &str| site.unlocked("admin").put(&format!("{KEY}/expiry"), json!({"expires": date}));
    let id = waits(set("2099-01-01"));
    site.approve("admin", &id, 0).refused(403, "forbidden");
    site.approve("approver", &id, 0).ok();
    assert_ne!(waits(set("2199-01-01")), id);
    assert!(expiry(&site).is_null());

    set("2099-01-01").ok();
    assert!(expiry(&site).as_str().unwrap().starts_with("2099-01-01"));
    assert_ne!(waits(set("2099-01-01")), id);
}

#[test]
fn a_disabled_key_makes_no_self_signature() {
    let site = Site::start();
    site.admin().patch(KEY, json!({"disabled": true})).ok();
    let set =
        site.unlocked("admin").put(&format!("{KEY}/expiry"), json!({"expires": "2099-01-01"}));
    set.refused(403, "key_disabled");
}

#[test]
fn a_new_name_takes_two_passphrases_whoever_asks_for_it() {
    let site = Site::with_approver();
    let outsider = site.add_user("outsider");
    site.admin().patch("/api/v1/users/outsider", json!({"admin": true})).ok();
    let id = waits(outsider.patch(KEY, json!({"name": "old"})));
    assert!(site.approve("outsider", &id, 0).status >= 400);
    assert_eq!(site.approve("admin", &id, 0).ok().string("state"), "pending");
    site.admin().get(KEY).ok();
    assert_eq!(site.approve("approver", &id, 0).ok().string("state"), "used");
    site.admin().get(KEY).refused(404, "key_not_found");
    site.admin().get("/api/v1/keys/old").ok();
}

#[test]
fn a_freeze_stops_a_deletion_that_waits_and_the_last_approval_carries_it_out() {
    let site = Site::with_approver();
    let id = waits(site.admin().delete(KEY));
    site.approve("admin", &id, 0).ok();
    site.admin().put(&format!("{KEY}/frozen"), json!({})).ok();
    site.approve("approver", &id, 0).refused(403, "key_frozen");
    site.unlocked("admin").delete(&format!("{KEY}/frozen")).ok();

    let (portal, page) = (Visitor::signed_in(&site, "approver"), format!("/approvals/{id}"));
    portal.get(&page).shows("This frees the name release");
    let vote = [("passphrase", &*passphrase("approver"))];
    portal.submit(&page, &format!("{page}/approve"), &vote).shows("The key release is deleted.");
    site.admin().get(KEY).refused(404, "key_not_found");
}

#[test]
fn disabling_waits_for_nobody() {
    let site = Site::with_approver();
    site.admin().patch(KEY, json!({"name": "old", "disabled": true})).refused(422, "invalid_input");
    assert_eq!(site.admin().patch(KEY, json!({"disabled": true})).ok().json()["disabled"], true);
}

#[test]
fn a_name_that_passes_to_another_key_is_shown_to_the_old_keys_users() {
    for freed_by in ["renaming", "deleting"] {
        let site = Site::start();
        site.add_member("owner", true);
        let (old, portal) =
            (site.admin().get(KEY).string("fingerprint"), Visitor::signed_in(&site, "owner"));
        match freed_by {
            "renaming" => site.admin().patch(KEY, json!({"name": "old"})).ok(),
            _ => site.admin().delete(KEY).ok(),
        };
        portal.get("/").lacks("passed from a key of yours");
        site.add_key("Release", "ed25519");
        let new = site.admin().get("/api/v1/keys/Release").string("fingerprint");
        portal.get("/").shows("passed from a key of yours").shows(&old).shows(&new);
    }
}

#[test]
fn whoever_runs_the_vault_can_unfreeze_a_key_whose_admins_are_gone() {
    let site = Site::start();
    site.unlocked("admin").put(&format!("{KEY}/unattended"), json!({})).ok();
    site.admin().put(&format!("{KEY}/frozen"), json!({})).ok();
    let lift = ["recover", "frozen", "release"];
    assert!(fails(1, site.command().args(lift)).contains("needs the vault's master key"));
    site.admin().delete(KEY).refused(403, "key_frozen");

    succeed(site.local().args(lift));
    assert_eq!(site.audit("action=lift-freeze")[0]["credential"], "local");
    succeed(site.local().args(["recover", "rows"]));
    site.admin().delete(KEY).ok();
}

#[test]
fn a_vote_does_not_come_back_with_its_voters_rights() {
    let site = Site::start();
    site.add_member("approver", true);
    site.add_member("third", true);
    site.set_rules(json!({"approvals": 2}));
    let id = waits(site.ci.upload("/sign/rpm?key=release", sample_rpm()));
    let votes = || site.approval(&id)["approved_by"].as_array().unwrap().len();

    site.approve("approver", &id, 1).ok();
    for disabled in [true, false] {
        site.admin().patch("/api/v1/users/approver", json!({"disabled": disabled})).ok();
    }
    assert_eq!(votes(), 0);

    site.approve("approver", &id, 1).ok();
    for key_admin in [false, true] {
        let grant = format!("{KEY}/users/approver");
        site.unlocked("admin").put(&grant, json!({"key_admin": key_admin})).ok();
    }
    assert!(site.sql("SELECT user_id FROM votes").is_empty());
}
