//! A successor takes over from a key, and those who trusted the old one follow.

use std::fs;

use serde_json::json;

use super::{accept, blocks, rotate};
use crate::{
    hsm::HsmSite,
    support::{
        commands::{as_user, command},
        hsm::PIN,
        keys::delete_key,
        packages::{Gpg, Rpm, sample_rpm},
        repositories::{Apt, Dnf},
        server::passphrase,
        signing::{DATA, assert_log_is_sound},
        site::{KEY, RPM, RULES, Site},
        tools::{fails, printed, succeed},
    },
};

#[test]
fn a_dnf_machine_that_was_set_up_before_goes_on_installing() {
    let site = Site::start();
    delete_key(&site, "release");
    site.add_key("release", "rsa2048");
    let dnf = Dnf::new(site.dir(), &format!("{}/keys/release.asc", site.url));
    let admin = site.unlocked("admin");
    let publish = |name: &str, key: &str| {
        let package = admin.upload(&format!("/sign/rpm?key={key}"), Rpm::named(name).build());
        dnf.publish(name, &package.ok().body, &admin, key);
    };
    let install = |name: &str| {
        let output = dnf.install(name);
        assert!(
            output.status.success() && printed(&output).contains("Installed:"),
            "{}",
            printed(&output)
        );
    };
    publish("before", "release");
    publish("kept", "release");
    install("before");

    succeed(
        as_user(&site, "admin", "key rotate release next")
            .env("CHANCERY_NEW_PASSPHRASE", passphrase("admin")),
    );
    succeed(&mut as_user(&site, "admin", "key retire release --yes"));
    publish("after", "next");
    install("after");
    install("kept");

    site.add_key("stranger", "rsa2048");
    publish("foreign", "stranger");
    assert!(!dnf.install("foreign").status.success());
}

#[test]
fn apt_and_gpg_read_the_whole_line_from_the_first_address_and_see_it_certified() {
    let site = Site::start();
    let old = site.admin().get(KEY).string("fingerprint");
    let made = rotate(&site, "admin", json!({})).ok().json();
    assert_eq!((&made["certified"], &made["key"]["algorithm"]), (&json!(true), &json!("ed25519")));
    let third =
        json!({"name": "third", "algorithm": "rsa2048", "new_passphrase": passphrase("admin")});
    let refusal = site.unlocked("admin").post(&format!("{KEY}/successor"), third.clone());
    assert!(refusal.refused(409, "conflict").contains("succeeded by next"));
    site.unlocked("admin").post("/api/v1/keys/next/successor", third).ok();
    assert_eq!(["release", "next", "third"].map(|key| blocks(&site.public_key(key))), [3, 2, 1]);
    let next = site.admin().get("/api/v1/keys/next").json();
    assert_eq!((&next["predecessor"], &next["successor"]), (&json!("release"), &json!("third")));

    let all = site.public_key("release");
    let checked = Gpg::trusting(&all).run(&[
        "--with-colons",
        "--check-sigs",
        next["fingerprint"].as_str().unwrap(),
    ]);
    assert!(String::from_utf8(checked).unwrap().contains(&format!("sig:!::22:{}:", &old[24..])));
    for key in ["release", "next", "third"] {
        let apt = Apt::new(&site.dir().join(key), &all);
        let signed = site.unlocked("admin").upload(&format!("/sign/text?key={key}"), apt.release());
        let updated = apt.update(&signed.ok().text());
        assert!(updated.status.success(), "{}", printed(&updated));
    }
    let id = delete_key(&site, "next");
    assert_eq!(blocks(&site.public_key("release")), 2);
    site.admin().post(&format!("/api/v1/deleted-keys/{id}/undelete"), json!({})).ok();
    assert_eq!(site.public_key("release"), all);
    assert_log_is_sound(&site);
}

#[test]
fn it_takes_over_the_rules_and_invites_each_user_to_their_role() {
    let site = Site::start();
    for (user, key_admin) in [("keeper", true), ("builder", false), ("gone", false)] {
        site.add_member(user, key_admin);
    }
    site.admin().patch("/api/v1/users/gone", json!({"disabled": true})).ok();
    site.set_rules(json!({"rpm_names": ["sample"], "operations": ["sign-rpm"]}));
    rotate(&site, "builder", json!({})).refused(403, "forbidden");
    let made = rotate(&site, "keeper", json!({"expires": "2099-01-01"})).ok().json();
    assert_eq!(site.admin().get("/api/v1/keys/next/rules").json(), site.admin().get(RULES).json());
    let invited =
        made["invites"].as_array().unwrap().iter().map(|it| json!([it["user"], it["key_admin"]]));
    assert_eq!(Vec::from_iter(invited), [json!(["admin", true]), json!(["builder", false])]);

    accept(&site.user("builder"), "builder", &made).ok();
    let builder = site.unlocked("builder");
    builder.upload("/sign/rpm?key=next", sample_rpm()).ok();
    builder.upload("/sign/rpm?key=next", Rpm::named("other").build()).refused(403, "rule_refused");
    site.ci.upload("/sign/rpm?key=next", sample_rpm()).refused(403, "forbidden");
    let actions = Vec::from_iter(
        site.audit("key=next&outcome=ok").into_iter().map(|it| it["action"].clone()),
    );
    assert_eq!(actions[2..], ["create-grant-invite", "create-grant-invite", "create-key"]);
}

#[test]
fn a_retired_key_verifies_and_signs_no_more() {
    let site = Site::start();
    fs::write(site.dir().join("a.rpm"), sample_rpm()).unwrap();
    rotate(&site, "admin", json!({})).ok();
    // Between the two steps both sign, with this client and with that of 0.1.0.
    succeed(command(&site, "sign rpm a.rpm").env("CHANCERY_TOKEN", &site.token));
    let earlier = site.anonymous().header("user-agent", "chancery/0.1.0").get("/keys/release.asc");
    assert_eq!(blocks(&earlier.ok().text()), 1);

    assert!(fails(2, &mut as_user(&site, "admin", "key retire release")).contains("--yes"));
    succeed(&mut as_user(&site, "admin", "key retire release --yes"));
    site.ci.upload(RPM, sample_rpm()).refused(403, "key_retired");
    site.unlocked("admin").upload(DATA, "data").refused(403, "key_retired");
    assert!(succeed(&mut command(&site, "verify a.rpm")).contains("good"));

    site.sql("UPDATE keys SET retired = NULL");
    assert!(printed(&site.local().args(["recover", "rows"]).output().unwrap()).contains("of keys"));
}

#[test]
fn a_row_that_claims_to_be_a_successor_is_not_published() {
    let site = Site::start();
    let stranger = site.add_key("stranger", "ed25519");
    rotate(&site, "admin", json!({})).ok();
    let is_refused = || site.anonymous().get("/keys/release.asc").refused(403, "unauthentic_row");
    let own = site.public_key("next");
    site.sql(&format!("UPDATE keys SET public_key = '{own}{stranger}' WHERE name = 'next'"));
    is_refused();
    site.sql(&format!("UPDATE keys SET public_key = '{own}' WHERE name = 'next'"));
    assert_eq!(blocks(&site.public_key("release")), 2);
    site.sql(
        "UPDATE keys SET place = 2, (line, heirs) = (SELECT line, heirs FROM keys WHERE name = 'next') \
         WHERE name = 'stranger'",
    );
    is_refused();
}

#[test]
fn the_versions_are_not_mixed_and_an_offline_primary_certifies_nothing() {
    let site = Site::start();
    let refusal = rotate(&site, "admin", json!({"algorithm": "mldsa65-ed25519"}));
    assert!(refusal.refused(422, "invalid_input").contains("sign with both"));
    delete_key(&site, "release");
    site.add_key("release", "mldsa65-ed25519");
    rotate(&site, "admin", json!({"algorithm": "ed25519"})).refused(422, "invalid_input");
    assert_eq!(rotate(&site, "admin", json!({})).ok().json()["certified"], true);
    site.unlocked("admin").upload("/sign/data?key=next", "data").ok();

    ["release", "next"].iter().for_each(|key| drop(delete_key(&site, key)));
    super::revoking::import_subkey(&site);
    assert_eq!(rotate(&site, "admin", json!({})).ok().json()["certified"], false);
}

#[test]
fn a_key_moves_into_an_hsm_and_its_successor_stays_there_without_the_pin() {
    let site = HsmSite::start();
    site.add_member("keeper", true);
    let into_it = json!({"hsm": "main", "hsm_pin": PIN});
    rotate(&site, "keeper", into_it.clone()).refused(403, "forbidden");
    let made = rotate(&site, "admin", into_it).ok().json();
    accept(&site.user("keeper"), "keeper", &made).ok();

    let mut third =
        json!({"name": "third", "new_passphrase": passphrase("keeper"), "hsm_key": "next"});
    let keeper = site.unlocked("keeper");
    keeper.post("/api/v1/keys/next/successor", third.clone()).refused(422, "invalid_input");
    third["hsm_key"] = json!(null);
    let made = keeper.post("/api/v1/keys/next/successor", third).ok().json();
    assert_eq!((&made["key"]["hsm"], &made["certified"]), (&json!("main"), &json!(true)));
    let signature = keeper.upload("/sign/data?key=third", "data").ok().body;
    assert!(Gpg::trusting(&site.public_key("release")).accepts_detached(&signature, b"data"));
}

#[test]
fn a_key_whose_hsm_is_lost_gets_a_successor_in_the_vault() {
    let site = HsmSite::start();
    rotate(&site, "admin", json!({"hsm_lost": true})).refused(422, "invalid_input");
    delete_key(&site, "release");
    site.generate("release", "ed25519");
    site.add_member("keeper", true);
    site.hsm.take_out();
    rotate(&site, "admin", json!({})).refused(503, "unavailable");
    rotate(&site, "keeper", json!({"hsm_lost": true})).refused(403, "forbidden");
    let made = rotate(&site, "admin", json!({"hsm_lost": true})).ok().json();
    assert_eq!((&made["certified"], &made["key"]["hsm"]), (&json!(false), &json!(null)));
    let signature = site.unlocked("admin").upload("/sign/data?key=next", "data").ok().body;
    assert!(Gpg::trusting(&site.public_key("release")).accepts_detached(&signature, b"data"));
}
