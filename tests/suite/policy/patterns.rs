//! Patterns that are costly to match or to compare.

use serde_json::json;

use crate::support::{
    http::with,
    issuer::Issuer,
    packages::Rpm,
    site::{RPM, RULES, Site, signed, waits},
};

/// Each may have to be tried at every place in a text.
fn costly(count: usize) -> Vec<String> {
    (0..count).map(|n| format!("*{}{n}", "b".repeat(120))).collect()
}

#[test]
fn rules_that_are_too_costly_to_compare_wait_for_approval_and_others_do_not() {
    let site = Site::with_approver();
    let set = |names: &[String]| {
        site.unlocked("admin").put(RULES, json!({"approvals": 1, "rpm_names": names}))
    };
    let old = [costly(999), vec!["a*".to_owned()]].concat();
    let names = Vec::from_iter((0..1000).map(|n| format!("{}{n}", "a".repeat(250))));
    assert_eq!(set(&old).status, 200);

    // These are tighter, but it would take too long to find that out.
    waits(set(&names));
    assert_eq!(site.admin().get(RULES).json()["rpm_names"], json!(old));
    assert_eq!(set(&old[1..]).status, 200);
    assert_eq!(set(&[&old[2..], &names[..1]].concat()).status, 200);
}

#[test]
fn the_costliest_rules_still_judge_every_package_and_are_tried_on_fewer() {
    let site = Site::start();
    let package = Rpm::named("app").tag(&format!("Vendor: {}", "a".repeat(200))).build();
    let allowing = [costly(999), vec!["a*a".to_owned()]].concat();
    site.set_rules(json!({"rpm_vendors": costly(1000)}));
    assert!(site.ci.upload(RPM, &package).refused(403, "rule_refused").contains("rpm_vendors"));
    site.set_rules(json!({"rpm_vendors": allowing}));
    signed(site.ci.upload(RPM, &package));
    signed(site.ci.upload(RPM, &package));

    let tried = |vendors: &[String]| {
        let rules = json!({"rpm_vendors": vendors});
        let trials = site.admin().post(&format!("{RULES}/try"), rules).items();
        Vec::from_iter(trials.iter().map(|trial| trial["signed"] == true))
    };
    assert_eq!(tried(&costly(1)), [true, true, false]);
    assert_eq!(tried(&allowing), [true, true]);
}

#[test]
fn claims_that_are_too_costly_to_match_are_refused_and_ordinary_ones_are_not() {
    let (site, issuer) = (Site::start(), Issuer::start());
    for n in 0..12 {
        let pattern = format!("*{}{n}", "b".repeat(490));
        site.trust(&issuer, json!({"name": format!("job {n}"), "claims": {"sub": pattern}})).ok();
    }
    site.trust(&issuer, json!({"ref": "refs/tags/v*"})).ok();
    let long = with(issuer.github(), json!({"sub": "a".repeat(10_000)}));
    let refusal = site.exchange(&issuer.sign(&long)).refused(401, "unauthenticated");
    assert!(refusal.contains("too long to be matched"), "{refusal}");
    site.exchange(&issuer.sign(&issuer.github())).ok();
}
