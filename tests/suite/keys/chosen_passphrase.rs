//! A passphrase that somebody else chose: it is shown as such, and its first change ends what was
//! made under it.

use serde_json::json;

use crate::support::{
    http::Client,
    issuer::Issuer,
    server::passphrase,
    signing::DATA,
    site::{KEY, Site, signed},
    visitor::Visitor,
};

const GRANT: &str = "/api/v1/keys/release/users/owner";
const CHANGE: &str = "/api/v1/keys/release/passphrase";

fn token(site: &Site, owner: &Client, name: &str) -> Client {
    let made = owner.post(&format!("{KEY}/tokens"), json!({"name": name}));
    site.anonymous().bearer(&made.ok().string("token"))
}

#[test]
fn the_first_change_ends_what_was_made_under_it_and_says_which() {
    let (site, issuer) = (Site::start(), Issuer::start());
    let owner = site.add_member("owner", true);
    site.add_user("guest");
    assert_eq!(site.admin().get(GRANT).string("passphrase_chosen_by"), "admin");
    let early = token(&site, &owner, "early");
    owner.put(&format!("{KEY}/unattended"), json!({})).ok();
    owner.post(&format!("{KEY}/workloads"), issuer.workload()).ok();
    let job = site.job(&issuer, &issuer.github());
    owner.post(&format!("{KEY}/invites"), json!({"user": "guest"})).ok();

    // The same passphrase again is no change.
    assert_eq!(owner.put(CHANGE, json!({"new_passphrase": passphrase("owner")})).status, 204);
    let ended = owner.put(CHANGE, json!({"new_passphrase": "known to one"})).ok().json();
    let all = json!({
        "ended_tokens": ["early"], "ended_workloads": ["releases"], "ended_invites": ["guest"],
        "ended_client_cas": [],
    });
    assert_eq!(ended, all);
    early.upload(DATA, "x").refused(401, "unauthenticated");
    job.upload(DATA, "x").refused(401, "unauthenticated");
    signed(site.ci.upload(DATA, "x"));
    assert!(site.admin().get(GRANT).json()["passphrase_chosen_by"].is_null());

    let owner = site.user("owner").passphrase("known to one");
    let late = token(&site, &owner, "late");
    assert_eq!(owner.put(CHANGE, json!({"new_passphrase": "known to one, too"})).status, 204);
    signed(late.upload(DATA, "x"));
}

#[test]
fn a_key_that_was_made_for_somebody_has_a_chosen_passphrase() {
    let site = Site::start();
    site.add_user("owner");
    let key = json!({"name": "theirs", "algorithm": "ed25519", "initial_admin": "owner",
        "passphrase": passphrase("owner")});
    site.admin().post("/api/v1/keys", key).ok();
    let grant = |path: &str| site.admin().get(path).json()["passphrase_chosen_by"].clone();
    assert_eq!(grant("/api/v1/keys/theirs/users/owner"), "admin");
    assert!(grant(&format!("{KEY}/users/admin")).is_null());
}

#[test]
fn the_portal_tells_the_owner_and_the_key_admins() {
    let site = Site::start();
    let owner = site.add_member("owner", false);
    token(&site, &owner, "early");
    Visitor::signed_in(&site, "admin")
        .get("/key/release/access")
        .shows("Passphrase chosen by admin");
    let portal = Visitor::signed_in(&site, "owner");
    portal.get("/account").shows("admin chose this passphrase");
    let (old, new) = (passphrase("owner"), "known to one");
    let fields = [("passphrase", &*old), ("new_passphrase", new), ("new_passphrase_again", new)];
    portal
        .submit("/key/release/settings", "/key/release/passphrase", &fields)
        .shows("tokens (early)");
    portal.get("/account").lacks("chose this passphrase");
}
