//! Rules on keys and tokens, trying them, and freezing.

use std::thread;

use chancery::rpm::Head;
use proptest::{prelude::*, test_runner::TestRunner};
use serde_json::{Value, json};

use crate::support::{
    packages::{Rpm, RpmKeyring, sample_rpm},
    signing::DATA,
    site::{KEY, RPM, RULES, Site, TEXT, signed, waits},
    tools::seeded,
};

#[test]
fn each_rule_lets_through_what_it_names_and_a_refusal_names_the_rule() {
    let site = Site::start();
    let package = Rpm::named("app-cli").tag("Vendor: Example, Inc.").build();
    for (rule, passing, failing) in [
        ("operations", json!(["sign-rpm"]), json!(["sign-text", "sign-data"])),
        ("rpm_names", json!(["other", "app-*"]), json!(["app"])),
        ("rpm_vendors", json!(["Example, Inc."]), json!(["example*"])),
        ("rpm_releases", json!(["?"]), json!(["*.el9"])),
        ("rpm_arches", json!(["noarch"]), json!(["x86_64", "src"])),
        ("networks", json!(["::ffff:127.0.0.0/104"]), json!(["192.0.2.7", "::/0"])),
    ] {
        site.set_rules(json!({rule: failing}));
        let refusal = site.ci.upload(RPM, &package);
        assert_eq!(refusal.json()["field"], rule);
        assert!(refusal.refused(403, "rule_refused").contains(&format!("key's rule {rule}")));
        assert_eq!(site.audit("")[0]["code"], "rule_refused");
        site.set_rules(json!({rule: passing}));
        signed(site.ci.upload(RPM, &package));
    }
    assert_eq!(site.signatures(), 6);
    let keyring = RpmKeyring::trusting(&site.public_key("release"));
    keyring.assert_accepts(&signed(site.ci.upload(RPM, &package)));
}

#[test]
fn a_tokens_rules_hold_on_top_of_the_keys_and_for_that_token_only() {
    let site = Site::start();
    let path = format!("/api/v1/tokens/{}/rules", site.token.split('_').nth(1).unwrap());
    let admin = site.unlocked("admin");
    admin.put(&path, json!({"rpm_names": ["other"]})).ok();
    assert_eq!(admin.get(&path).json()["rpm_names"], json!(["other"]));
    let refusal = site.ci.upload(RPM, sample_rpm()).refused(403, "rule_refused");
    assert!(refusal.contains("token's rule rpm_names"), "{refusal}");
    let header = Head::read(&mut &sample_rpm()[..]).unwrap().main_header().to_vec();
    site.ci.upload(DATA, &header).refused(403, "rule_refused");
    signed(admin.upload(RPM, sample_rpm()));

    admin.put(&path, json!({"rpm_names": ["*"]})).ok();
    site.set_rules(json!({"rpm_names": ["other"]}));
    assert!(site.ci.upload(RPM, sample_rpm()).refused(403, "rule_refused").contains("key's"));
    signed(site.ci.upload(TEXT, "Origin: example\n"));
    admin.put(&path, json!({"approvals": 1})).refused(422, "invalid_input");
}

#[test]
fn the_hourly_limit_is_exact_under_load_and_frees_up_after_an_hour() {
    let site = Site::start();
    site.set_rules(json!({"signatures_per_hour": 7, "rpm_names": ["other"]}));
    site.ci.upload(RPM, sample_rpm()).refused(403, "rule_refused");
    let statuses: Vec<u16> = thread::scope(|scope| {
        let ci = &site.ci;
        let jobs: Vec<_> = (0..20).map(|_| scope.spawn(|| ci.upload(DATA, "x").status)).collect();
        jobs.into_iter().map(|job| job.join().unwrap()).collect()
    });
    assert_eq!(statuses.iter().filter(|status| **status == 200).count(), 7);
    let refusal = site.ci.upload(DATA, "x");
    assert!((3000..=3660).contains(&refusal.header("retry-after").parse().unwrap()));
    assert!(refusal.refused(429, "quota_exceeded").contains("signatures_per_hour allows 7"));
    assert_eq!(site.signatures(), 7);

    site.sql("UPDATE counted_signatures SET minute = minute - 50");
    site.ci.upload(DATA, "x").refused(429, "quota_exceeded");
    site.sql("UPDATE counted_signatures SET minute = minute - 11");
    signed(site.ci.upload(DATA, "x"));
}

#[test]
fn malformed_rules_are_refused_by_field_and_change_nothing() {
    let site = Site::start();
    site.set_rules(json!({"rpm_names": [" app ", "app"], "networks": ["192.0.2.9/24"]}));
    let before = site.admin().get(RULES).json();
    assert_eq!(
        (&before["rpm_names"], &before["networks"]),
        (&json!(["app"]), &json!(["192.0.2.0/24"]))
    );
    for (field, value) in [
        ("rpm_name", json!(["misspelt"])),
        ("rpm_names", json!("not a list")),
        ("rpm_names", json!(["a, b"])),
        ("rpm_names", json!(["a b"])),
        ("rpm_names", json!([" , "])),
        ("rpm_names", json!([""])),
        ("rpm_releases", json!(["*.el[89]"])),
        ("rpm_arches", json!(vec!["x"; 1001])),
        ("networks", json!(["example.org"])),
        ("signatures_per_hour", json!(0)),
        ("approvals", json!(11)),
        ("approvals", json!(-1)),
    ] {
        let detail = site.unlocked("admin").put(RULES, json!({field: value}));
        assert_eq!(detail.json()["field"], field, "{}", detail.text());
        detail.refused(422, "invalid_input");
    }
    site.admin().put(RULES, json!({})).refused(403, "passphrase_required");
    assert_eq!(site.admin().get(RULES).json(), before);
    site.set_rules(before);
}

#[test]
fn rules_are_tried_on_recent_requests_without_being_saved() {
    let site = Site::start();
    signed(site.ci.upload(RPM, sample_rpm()));
    signed(site.ci.upload(RPM, Rpm::named("app-cli").build()));
    signed(site.ci.upload(DATA, "x"));
    let verdicts = |rules: Value| -> Value {
        let trials = site.admin().post(&format!("{RULES}/try"), rules).items();
        trials.iter().map(|trial| trial["rule"].clone()).collect()
    };
    assert_eq!(verdicts(json!({"rpm_names": ["app-*"]})), json!([null, null, "rpm_names"]));
    let precise =
        json!({"rpm_releases": ["1"], "rpm_arches": ["noarch"], "operations": ["sign-rpm"]});
    assert_eq!(verdicts(precise), json!(["operations", null, null]));
    let hourly = json!({"signatures_per_hour": 2});
    assert_eq!(verdicts(hourly), json!(["signatures_per_hour", null, null]));
    signed(site.ci.upload(RPM, sample_rpm()));
}

#[test]
fn freezing_takes_no_passphrase_and_unfreezing_does() {
    let site = Site::start();
    let frozen = format!("{KEY}/frozen");
    site.admin().put(&frozen, json!({})).ok();
    site.ci.upload(DATA, "x").refused(403, "key_frozen");
    site.unlocked("admin").upload(RPM, sample_rpm()).refused(403, "key_frozen");
    assert_eq!(site.admin().get(KEY).json()["frozen"], true);
    site.admin().patch(KEY, json!({"disabled": false})).ok();
    site.admin().delete(&frozen).refused(403, "passphrase_required");
    site.ci.upload(DATA, "x").refused(403, "key_frozen");
    site.unlocked("admin").delete(&frozen).ok();
    signed(site.ci.upload(DATA, "x"));
}

/// Judged against a second, plain matcher: whatever passes as "not looser" allows no new name.
#[test]
fn no_change_of_patterns_that_allows_a_new_name_escapes_approval() {
    fn matches(pattern: &[u8], name: &[u8]) -> bool {
        match (pattern, name) {
            ([b'*', rest @ ..], _) => (0..=name.len()).any(|skip| matches(rest, &name[skip..])),
            ([a, rest @ ..], [b, more @ ..]) => (*a == b'?' || a == b) && matches(rest, more),
            _ => pattern.is_empty() && name.is_empty(),
        }
    }
    let site = Site::start();
    let names: Vec<Vec<u8>> = (1..=5)
        .flat_map(|length| (0..1 << length).map(move |n| (length, n)))
        .map(|(length, n): (u32, u32)| (0..length).map(|i| b"ab"[(n >> i & 1) as usize]).collect())
        .collect();
    let check = |(old, new): (String, String)| {
        site.rewrite("UPDATE keys SET rules = NULL");
        site.set_rules(json!({"rpm_names": [old], "approvals": 1}));
        let reply = site.unlocked("admin").put(RULES, json!({"rpm_names": [new], "approvals": 1}));
        let is_new =
            |name: &Vec<u8>| matches(new.as_bytes(), name) && !matches(old.as_bytes(), name);
        if names.iter().any(is_new) {
            waits(reply);
        }
        Ok(())
    };
    let pattern = || "[ab*?]{1,3}".prop_map(String::from);
    TestRunner::new(seeded(60)).run(&(pattern(), pattern()), check).unwrap();
}

#[test]
fn a_keys_and_a_tokens_hourly_limits_are_counted_apart() {
    let site = Site::start();
    site.set_rules(json!({"signatures_per_hour": 10}));
    let token = site.admin().get("/api/v1/tokens").items()[0]["id"].as_str().unwrap().to_owned();
    let own = json!({"signatures_per_hour": 1});
    site.unlocked("admin").put(&format!("/api/v1/tokens/{token}/rules"), own).ok();
    for _ in 0..3 {
        signed(site.unlocked("admin").upload(DATA, "x"));
    }
    site.sql("UPDATE counted_signatures SET minute = minute - 5");
    signed(site.ci.upload(DATA, "x"));
    assert!(site.ci.upload(DATA, "x").refused(429, "quota_exceeded").contains("token's"));
}
