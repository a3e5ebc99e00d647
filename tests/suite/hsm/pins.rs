//! HSMs lock after a few wrong PINs, so one that was refused is never tried again.

use std::thread;

use serde_json::json;

use super::HsmSite;
use crate::support::{
    commands::{as_user, command},
    hsm::PIN,
    http::Reply,
    site::Site,
    tools::{fails, succeed},
};

fn enter(site: &HsmSite, key: &str, pin: &str) -> Reply {
    site.unlocked("admin").put(&format!("/api/v1/keys/{key}/hsm-pin"), json!({"hsm_pin": pin}))
}

fn change(site: &mut HsmSite, old: &str, new: &str) {
    site.hsm.run(old, &["--change-pin", "--new-pin", new]);
    site.site.server.restart();
}

#[test]
fn a_changed_pin_is_tried_once_for_all_keys_and_restarts_until_a_key_admin_enters_it() {
    let mut site = HsmSite::faulty(Site::builder());
    let keys = ["one", "two", "three"].map(|name| (name, site.generate(name, "ed25519")));
    change(&mut site, PIN, "the second PIN");
    thread::scope(|scope| {
        for (key, token) in [&keys[0], &keys[1]].repeat(8) {
            let ci = site.anonymous().bearer(token);
            scope.spawn(move || super::sign(&ci, key).refused(503, "hsm_pin_refused"));
        }
    });
    site.site.server.restart();
    for (key, token) in &keys {
        assert!(site.sign(key, token).refused(503, "hsm_pin_refused").contains("key hsm-pin"));
    }
    let expiry = site.unlocked("admin").put("/api/v1/keys/one/expiry", json!({"expires": null}));
    expiry.refused(503, "hsm_pin_refused");
    let mut client = command(&site, "sign data --key one -");
    assert!(!fails(1, client.env("CHANCERY_TOKEN", &keys[0].1)).contains("trying again"));
    assert_eq!(site.logins("refused"), 1);
    assert_eq!(site.audit("action=hsm-pin-refused").len(), 1);
    let metrics = site.anonymous().get("/metrics").text();
    assert!(
        metrics.contains("chancery_hsm_pin_refused{hsm=\"main\",key=\"three\"} 1"),
        "{metrics}"
    );

    enter(&site, "one", "a wrong PIN").refused(422, "invalid_input");
    enter(&site, "release", "the second PIN").refused(409, "conflict");
    succeed(as_user(&site, "admin", "key hsm-pin one").env("CHANCERY_HSM_PIN", "the second PIN"));
    site.assert_signs("one", &keys[0].1);
    site.sign("two", &keys[1].1).refused(503, "hsm_pin_refused");
    let listed = site.admin().get("/api/v1/hsms").items();
    assert_eq!(listed[0]["keys_without_pin"], json!(["three", "two"]));
    assert_eq!(site.logins("refused"), 2);
}

#[test]
fn a_key_that_has_the_new_pin_is_not_stopped_by_one_that_has_the_old() {
    let mut site = HsmSite::faulty(Site::builder());
    let [ahead, behind] = ["ahead", "behind"].map(|name| site.generate(name, "ed25519"));
    change(&mut site, PIN, "the second PIN");
    enter(&site, "ahead", "the second PIN").ok();
    // The other key's login does not hide that this one's PIN is wrong.
    site.sign("behind", &behind).refused(503, "hsm_pin_refused");
    site.site.server.restart();
    site.assert_signs("ahead", &ahead);

    enter(&site, "behind", "the second PIN").ok();
    change(&mut site, "the second PIN", "the third PIN");
    site.sign("behind", &behind).refused(503, "hsm_pin_refused");
    site.site.server.restart();
    site.sign("ahead", &ahead).refused(503, "hsm_pin_refused");
    assert_eq!(site.logins("refused"), 2, "one for each change");
}

#[test]
fn the_last_try_is_left_to_a_person() {
    let mut site = HsmSite::faulty(Site::builder());
    let token = site.generate("hard", "ed25519");
    site.cause("final-try");
    site.site.server.restart();
    site.wait_until("locked");
    assert!(site.sign("hard", &token).refused(503, "unavailable").contains("one more wrong PIN"));
    enter(&site, "hard", "a wrong PIN").refused(503, "unavailable");
    assert_eq!((site.logins("accepted"), site.logins("refused")), (1, 0));
    site.mend("final-try");
    site.wait_until("ready");
    site.assert_signs("hard", &token);
}
