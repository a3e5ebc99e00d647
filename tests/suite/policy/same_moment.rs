//! Two people who change the same rules at the same moment. Neither change undoes the other.

use std::thread;

use reqwest::Method;
use serde_json::json;

use crate::support::{
    commands::as_user,
    issuer::Issuer,
    server::passphrase,
    site::{RULES, Site},
    tools::succeed,
    visitor::{Visitor, between},
};

#[test]
fn the_api_replaces_rules_only_if_they_are_the_ones_that_were_read() {
    let (site, issuer) = (Site::start(), Issuer::start());
    let workload = site.trust(&issuer, json!({})).ok().string("id");
    let of_token = format!("/api/v1/tokens/{}/rules", between(&site.token, "_", "_"));
    let admin = site.unlocked("admin");
    for route in [RULES, &of_token, &format!("/api/v1/workloads/{workload}/rules")] {
        let read = admin.get(route).json();
        let theirs = admin.put(route, json!({"rpm_vendors": ["a", "b"], "replaces": read})).ok();
        for stale in [read, json!({"rpm_vendors": ["a, b"]})] {
            admin
                .put(route, json!({"rpm_names": ["x"], "replaces": stale}))
                .refused(409, "conflict");
        }
        assert_eq!(admin.get(route).json(), theirs.json());
        admin.put(route, json!({"replaces": theirs.json()})).ok();
    }
}

#[test]
fn commands_that_run_together_each_keep_their_rule() {
    let site = Site::start();
    let rules = ["rpm-names a", "rpm-vendor b", "rpm-releases c", "rpm-arches d", "networks ::1"];
    thread::scope(|scope| {
        for rule in rules {
            let mut change = as_user(&site, "admin", &format!("rules change release --{rule}"));
            scope.spawn(move || succeed(&mut change));
        }
    });
    let kept = json!({"rpm_names": ["a"], "rpm_vendors": ["b"], "rpm_releases": ["c"],
        "rpm_arches": ["d"], "networks": ["::1/128"], "operations": [], "approvals": 0,
        "signatures_per_hour": null});
    assert_eq!(site.admin().get(RULES).json(), kept);
}

#[test]
fn a_form_that_was_opened_before_a_change_saves_nothing_however_often_it_is_sent() {
    let (site, page, own) = (Site::start(), "/key/release/rules", passphrase("admin"));
    let admin = Visitor::signed_in(&site, "admin");
    let mut form = admin.hidden_fields(page, page);
    form.push(("operations".into(), "sign-rpm".into()));
    let seen = form.iter().find(|(name, _)| name == "seen").unwrap().1.clone();
    site.set_rules(json!({"rpm_names": ["theirs"]}));
    for (more, shown) in [
        (("try", "on"), "Nothing has been saved"),
        (("passphrase", "mistyped"), "passphrase"),
        (("passphrase", &own), "since you read them"),
    ] {
        let form = [&form[..], &[(more.0.into(), more.1.into())]].concat();
        let again = admin.send(admin.request(Method::POST, page).form(&form)).shows(shown);
        assert_eq!(between(&again.text(), r#"name="seen" value=""#, "\""), seen);
    }
    assert_eq!(site.admin().get(RULES).json()["rpm_names"], json!(["theirs"]));
    admin.submit(page, page, &[("operations", "sign-rpm"), ("passphrase", &own)]).shows("in force");
}
