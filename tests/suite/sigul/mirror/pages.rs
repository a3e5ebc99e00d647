//! The portal's pages and sessions in front of Sigul.

use std::collections::BTreeSet;

use serde_json::json;

use super::Site;
use crate::support::{
    server::{passphrase, password},
    visitor::{Visitor, words},
};

fn by_key(site: &Site, user: &str) -> Visitor {
    let visitor = Visitor::new(site.portal.anonymous());
    let fields = [("name", user), ("key", "release"), ("password", &passphrase(user))];
    visitor.submit("/login?next=/keys", "/login", &fields).ok();
    visitor
}

#[test]
fn a_session_holds_its_secret_sealed_and_outlasts_a_restart() {
    let mut site = Site::start();
    let (admin, builder) = (Visitor::signed_in(&site.portal, "admin"), by_key(&site, "builder"));
    let stored = site.portal.dump(|_| true).concat() + &site.portal.process.log();
    assert!(!stored.contains(&password("admin")) && !stored.contains(&passphrase("builder")));
    site.let_a_minute_pass();
    admin.get("/keys").shows("release").shows("New key");
    builder.get("/keys").shows("release").lacks("New key");
    assert_eq!(by_key(&site, "admin").get("/keys/new").status, 403);
}

#[test]
fn a_session_ends_when_sigul_no_longer_accepts_its_secret() {
    let mut site = Site::start();
    let (admin, builder) = (Visitor::signed_in(&site.portal, "admin"), by_key(&site, "builder"));
    site.sigul.admin().delete("/api/v1/keys/release/users/builder").ok();
    site.sigul.admin().patch("/api/v1/users/admin", json!({"password": "another one"})).ok();
    site.let_a_minute_pass();
    for visitor in [admin, builder] {
        visitor.get("/keys").shows("Sign in").lacks("Sign out");
    }
}

#[test]
fn changing_a_passphrase_takes_the_old_one_and_keeps_only_this_session() {
    let mut site = Site::start();
    let (here, elsewhere) = (by_key(&site, "builder"), by_key(&site, "builder"));
    let change = |old: &str| {
        let new = "another passphrase";
        let fields = [("passphrase", old), ("new_passphrase", new), ("new_passphrase_again", new)];
        here.submit("/key/release/settings", "/key/release/passphrase", &fields)
    };
    assert!(change("").error_by("passphrase").contains("needs your passphrase"));
    change(&passphrase("builder")).ok();
    elsewhere.get("/keys").lacks("Sign out");
    site.let_a_minute_pass();
    here.get("/keys").shows("Sign out");
}

#[test]
fn pages_hide_what_sigul_cannot_do_and_say_why() {
    let site = Site::start();
    let admin = Visitor::signed_in(&site.portal, "admin");
    admin.get("/keys/new").lacks("name=\"algorithm\"").lacks("exportable").shows("Sigul's own");
    admin.get("/keys/new").lacks("name=\"purpose\"");
    let settings = admin.get("/key/release/settings").lacks("/disable").lacks("/revocation");
    settings.shows("Sigul cannot disable a key").shows("ends your tokens");
    admin.get("/key/release/access").lacks("/invite").shows("no invite links");
    admin.get("/user/builder").lacks("/disable").shows("cannot disable a user");
    by_key(&site, "builder").get("/account").lacks("/account/password").shows("admins only");
    admin.get("/sign").lacks("payload_signature").shows("own rpmsign");
    admin.submit("/users/new", "/users/new", &[("name", "packager")]).shows("once they have a key");
}

#[test]
fn an_admins_first_overview_already_knows_siguls_keys() {
    let site = Site::start();
    site.sigul.add_key("lonely", "ed25519");
    let admin = Visitor::new(site.portal.anonymous());
    let fields = [("name", "admin"), ("password", &password("admin"))];
    admin.submit("/login", "/login", &fields).shows("Only admin can unlock lonely");
}

#[test]
fn no_link_leads_to_what_sigul_cannot_do() {
    let site = Site::start();
    site.sigul.admin().put("/api/v1/keys/release/users/builder", json!({"key_admin": true})).ok();
    site.token("builder").upload("/sign/data?key=release", "data").ok();
    for visitor in [Visitor::signed_in(&site.portal, "admin"), by_key(&site, "builder")] {
        let (mut seen, mut next) = (BTreeSet::new(), vec!["/".to_owned()]);
        while let Some(path) = next.pop() {
            if !seen.insert(path.clone()) {
                continue;
            }
            let page = visitor.get(&path);
            assert_eq!(page.status, 200, "{path}: {}", words(&page.text()));
            let html = page.text();
            let links = html.split(" href=\"").skip(1).filter(|link| link.starts_with('/'));
            next.extend(links.map(|link| link.split(['"', '?', '#']).next().unwrap().to_owned()));
        }
        assert!(
            seen.contains("/key/release/access/builder") && seen.contains("/audit"),
            "{seen:?}"
        );
    }
}
