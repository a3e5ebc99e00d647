//! Machines trust a successor as they did the old key, so rotating must not get one person a key
//! that took two.

use serde_json::{Value, json};

use super::{accept, blocks, rotate};
use crate::hsm::HsmSite;
use crate::support::{
    hsm::PIN,
    keys::delete_key,
    server::{passphrase, password},
    signing::DATA,
    site::{KEY, Site, waits},
};

const NEXT: &str = "/sign/text?key=next";
const ALL_IN_ONE_SECOND: &str = "UPDATE grants SET created = 1";

fn rotated() -> (Site, Value) {
    let site = Site::with_approver();
    site.sql(ALL_IN_ONE_SECOND);
    site.approve("approver", &waits(rotate(&site, "admin", json!({}))), 0).ok();
    // The approval is for that successor alone.
    waits(rotate(&site, "admin", json!({"user_id": "Another"})));
    let made = rotate(&site, "admin", json!({})).ok().json();
    (site, made)
}

#[test]
fn the_old_approvers_approve_for_the_successor_once_they_have_accepted() {
    let (site, made) = rotated();
    let id = waits(site.unlocked("admin").upload(NEXT, "text\n"));
    let refusal =
        accept(&site.user("approver"), "approver", &made).refused(403, "passphrase_required");
    assert!(refusal.contains("succeeds release"), "{refusal}");
    accept(&site.unlocked("approver"), "approver", &made).ok();
    site.approve("approver", &id, 1).ok();
    site.unlocked("admin").upload(NEXT, "text\n").ok();
}

#[test]
fn whoever_rotated_cannot_become_the_second_person() {
    let (site, made) = rotated();
    let id = waits(site.unlocked("admin").upload(NEXT, "text\n"));
    site.add_user("puppet");
    site.grant("next", "puppet", true);
    site.approve("puppet", &id, 1).refused(403, "forbidden");

    // A server admin can sign in as the approver, and has the invite, but not the old passphrase.
    let (as_them, guess) =
        (site.anonymous().basic("approver", &password("approver")), "a guess at it");
    accept(&as_them.passphrase(guess), "approver", &made).refused(403, "wrong_passphrase");
    // Nor does a new grant on the old key count, whose passphrase the admin chose.
    site.admin().delete(&format!("{KEY}/users/approver")).ok();
    site.grant("release", "approver", true);
    site.sql(ALL_IN_ONE_SECOND);
    accept(&as_them.passphrase(&passphrase("approver")), "approver", &made).ok();
    site.approve("approver", &id, 1).refused(403, "forbidden");
    assert_eq!(site.signatures(), 0);
}

#[test]
fn retiring_waits_and_revoking_freezes_while_it_waits() {
    let site = Site::with_approver();
    let (admin, published) = (site.unlocked("admin"), site.public_key("release"));
    let retire = waits(admin.put(&format!("{KEY}/retired"), json!({})));
    assert!(site.admin().get(KEY).json()["retired"].is_null());
    site.approve("approver", &retire, 0).ok();
    site.ci.upload(DATA, "data").refused(403, "key_retired");

    let revoke = waits(admin.put(&format!("{KEY}/revoked"), json!({"since": "2020-02-02"})));
    assert_eq!(
        (site.public_key("release"), &site.admin().get(KEY).json()["frozen"]),
        (published.clone(), &json!(true))
    );
    site.approve("approver", &revoke, 0).ok();
    assert_ne!(site.public_key("release"), published);
    assert_eq!(site.admin().get(KEY).string("compromised"), "2020-02-02T00:00:00Z");
}

#[test]
fn a_server_admin_alone_changes_nothing_at_the_address_of_a_two_person_key() {
    let site = Site::start();
    site.add_member("approver", true);
    rotate(&site, "admin", json!({})).ok();
    let hidden = delete_key(&site, "next");
    site.set_rules(json!({"approvals": 1}));
    site.admin().post(&format!("/api/v1/deleted-keys/{hidden}/undelete"), json!({})).ok();
    assert_eq!(blocks(&site.public_key("release")), 1);

    // Here only the successor requires approval.
    let successor = json!({"name": "last", "new_passphrase": passphrase("admin")});
    let admin = site.unlocked("admin");
    admin.post("/api/v1/keys/next/successor", successor).ok();
    admin.put("/api/v1/keys/last/rules", json!({"approvals": 1})).ok();
    admin.patch("/api/v1/keys/next", json!({"name": "freed"})).refused(409, "conflict");
    assert!(admin.delete("/api/v1/keys/next").refused(409, "conflict").contains("publishes last"));
}

#[test]
fn approvers_are_never_asked_to_trust_an_adopted_key() {
    let site = HsmSite::start();
    site.add_member("approver", true);
    site.set_rules(json!({"approvals": 1}));
    let adopted = json!({"hsm": "main", "hsm_pin": PIN, "hsm_key": "mine"});
    assert!(rotate(&site, "admin", adopted).refused(422, "invalid_input").contains("has a copy"));
}
