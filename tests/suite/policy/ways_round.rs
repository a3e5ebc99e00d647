//! What one person, who is both a key admin and a server admin, might try in order to sign alone.

use serde_json::json;

use crate::support::{
    server::passphrase,
    signing::DATA,
    site::{KEY, RULES, Site, signed, waits},
    tools::succeed,
};

fn pending(site: &Site) -> String {
    site.admin().get("/api/v1/approvals?pending=true").items()[0]["id"].as_str().unwrap().into()
}

#[test]
fn looser_rules_wait_for_approval_and_tighter_ones_do_not() {
    let (site, strict) = (Site::with_approver(), json!({"approvals": 1, "rpm_names": ["app-cli"]}));
    site.set_rules(json!({"approvals": 1, "rpm_names": ["app-*"]}));
    site.set_rules(strict.clone());
    let admin = site.unlocked("admin");
    let stale = waits(admin.put(RULES, json!({"approvals": 1})));
    let id = waits(admin.put(RULES, json!({"rpm_names": ["app-cli"]})));
    assert_eq!(waits(admin.put(RULES, json!({"rpm_names": ["app-cli"]}))), id);
    site.approve("admin", &id, 1).refused(403, "forbidden");
    assert_eq!(admin.get(RULES).json()["approvals"], 1);
    waits(site.ci.upload(DATA, "x"));

    assert_eq!(site.approve("approver", &id, 1).ok().json()["state"], "used");
    signed(site.ci.upload(DATA, "x"));
    site.approve("approver", &stale, 1).refused(409, "conflict");
    assert_eq!(admin.get(RULES).json()["rpm_names"], strict["rpm_names"]);
}

#[test]
fn a_new_account_neither_approves_nor_asks_until_the_others_admit_it() {
    let site = Site::with_approver();
    let puppet = site.add_member("puppet", true);
    let admission = pending(&site);
    let id = waits(site.ci.upload(DATA, "x"));
    assert!(site.approve("puppet", &id, 1).refused(403, "forbidden").contains("admit"));
    assert!(puppet.upload(DATA, "x").refused(403, "rule_refused").contains("admit"));
    puppet.put(RULES, json!({})).refused(403, "rule_refused");
    puppet.put(&format!("{KEY}/members/puppet"), json!({})).refused(403, "forbidden");
    for user in ["admin", "puppet"] {
        site.approve(user, &admission, 1).refused(403, "forbidden");
    }

    site.approve("approver", &admission, 1).ok();
    site.approve("puppet", &id, 1).ok();
    signed(site.ci.upload(DATA, "x"));
}

#[test]
fn promoting_a_member_makes_no_approver() {
    let site = Site::start();
    site.add_member("approver", true);
    site.add_member("builder", false);
    site.set_rules(json!({"approvals": 1}));
    site.admin().put(&format!("{KEY}/users/builder"), json!({"key_admin": true})).ok();
    let id = waits(site.ci.upload(DATA, "x"));
    site.approve("builder", &id, 1).refused(403, "forbidden");

    let admission = waits(site.unlocked("admin").put(&format!("{KEY}/members/builder"), json!({})));
    site.approve("approver", &admission, 1).ok();
    site.approve("builder", &id, 1).ok();
}

#[test]
fn resetting_an_approvers_password_or_grant_gains_nothing() {
    let site = Site::with_approver();
    let id = waits(site.ci.upload(DATA, "x"));
    site.admin().patch("/api/v1/users/approver", json!({"password": "now I know it"})).ok();
    let taken_over = site.anonymous().basic("approver", "now I know it");
    let approve = format!("/api/v1/approvals/{id}/approve");
    taken_over.post(&approve, json!({})).refused(403, "passphrase_required");
    let guess = json!({"passphrase": passphrase("admin")});
    taken_over.post(&approve, guess).refused(403, "wrong_passphrase");

    site.admin().delete(&format!("{KEY}/users/approver")).ok();
    site.grant("release", "approver", true);
    let known = json!({"passphrase": passphrase("approver")});
    taken_over.post(&approve, known).refused(403, "forbidden");
    waits(site.unlocked("admin").put(RULES, json!({})));
    waits(site.ci.upload(DATA, "x"));

    // With the approvers gone, only whoever holds the database can free the key.
    succeed(site.command().args(["recover", "approvals", "release"]));
    signed(site.ci.upload(DATA, "x"));
    assert_eq!(site.audit("action=lift-approvals")[0]["key"], "release");
}

#[test]
fn a_sole_key_admin_signs_nothing_alone_but_can_add_the_missing_approver() {
    let site = Site::start();
    site.set_rules(json!({"approvals": 1}));
    let id = waits(site.ci.upload(DATA, "x"));
    waits(site.unlocked("admin").put(RULES, json!({"approvals": 0})));
    site.add_member("approver", true);
    site.add_member("third", true);
    site.approve("third", &id, 1).refused(403, "forbidden");
    site.approve("approver", &id, 1).ok();
    signed(site.ci.upload(DATA, "x"));
}

#[test]
fn an_export_takes_an_approval_of_its_own_and_a_key_that_is_not_frozen() {
    let site = Site::start();
    let key = json!({"name": "open", "algorithm": "ed25519", "exportable": true,
        "passphrase": passphrase("admin")});
    site.admin().post("/api/v1/keys", key).ok();
    site.add_user("approver");
    site.grant("open", "approver", true);
    let admin = site.unlocked("admin");
    admin.put("/api/v1/keys/open/rules", json!({"approvals": 1})).ok();
    let export =
        || admin.post("/api/v1/keys/open/export", json!({"export_passphrase": "for the safe"}));
    let id = waits(export());
    site.approve("approver", &id, 1).ok();
    admin.put("/api/v1/keys/open/frozen", json!({})).ok();
    export().refused(403, "key_frozen");
    admin.delete("/api/v1/keys/open/frozen").ok();
    assert!(String::from_utf8(signed(export())).unwrap().contains("PRIVATE KEY"));
    assert_ne!(waits(export()), id);
}

#[test]
fn a_grant_by_invite_makes_no_member_either() {
    let site = Site::with_approver();
    site.add_user("puppet");
    let invite = json!({"user": "puppet", "key_admin": true});
    let code = site.unlocked("admin").post(&format!("{KEY}/invites"), invite).ok().string("code");
    let accept = json!({"code": code, "new_passphrase": passphrase("puppet")});
    site.user("puppet").post("/api/v1/invites/grant", accept).ok();
    site.approve("puppet", &waits(site.ci.upload(DATA, "x")), 1).refused(403, "forbidden");
    site.unlocked("puppet").upload(DATA, "x").refused(403, "rule_refused");
}

#[test]
fn raising_the_number_withdraws_what_fewer_had_approved() {
    let site = Site::with_approver();
    let id = waits(site.ci.upload(DATA, "x"));
    site.approve("approver", &id, 1).ok();
    site.set_rules(json!({"approvals": 2}));
    assert_ne!(waits(site.ci.upload(DATA, "x")), id);
}

#[test]
fn a_demoted_approver_cannot_promote_themselves_back() {
    let (site, grant) = (Site::with_approver(), format!("{KEY}/users/admin"));
    let approver = site.unlocked("approver");
    approver.put(&grant, json!({"key_admin": false})).ok();
    site.admin().put(&grant, json!({"key_admin": true})).ok();
    site.approve("admin", &waits(approver.upload(DATA, "x")), 1).refused(403, "forbidden");
}
