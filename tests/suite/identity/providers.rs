//! What particular CI providers do, and what a workload must therefore check.

use serde_json::{Value, json};

use crate::support::{
    http::{Reply, with},
    issuer::{AUDIENCE, Issuer},
    site::{KEY, Site},
};

fn other(site: &Site, issuer: &str, claims: Value) -> Reply {
    site.unlocked("admin").put(&format!("{KEY}/unattended"), json!({})).ok();
    let workload = json!({"name": "ci", "provider": "other", "issuer": issuer, "audience": AUDIENCE,
        "claims": claims});
    site.unlocked("admin").post(&format!("{KEY}/workloads"), workload)
}

#[test]
fn a_run_for_a_strangers_pull_request_is_refused_whatever_the_provider() {
    let (site, issuer) = (Site::start(), Issuer::start());
    other(&site, issuer.url(), json!({"repository_id": "74"})).ok();
    site.job(&issuer, &issuer.github());
    let run = issuer.sign(&with(issuer.github(), json!({"event_name": "pull_request_target"})));
    assert!(site.exchange(&run).refused(401, "unauthenticated").contains("event_name"));
}

/// Adding a workload contacts nobody.
#[test]
fn a_shared_issuer_needs_the_claim_that_names_the_customer() {
    let (site, buildkite) = (Site::start(), "https://agent.buildkite.com/");
    for claims in
        [json!({"step_key": "sign"}), json!({"step_key": "sign", "organization_slug": "*"})]
    {
        assert!(
            other(&site, buildkite, claims)
                .refused(422, "invalid_input")
                .contains("organization_id")
        );
    }
    other(&site, buildkite, json!({"step_key": "sign", "organization_slug": "example"})).ok();
}

#[test]
fn githubs_environment_matches_in_any_case_and_its_ref_does_not() {
    let (site, issuer) = (Site::start(), Issuer::start());
    site.trust(&issuer, json!({"environment": "Production", "ref": "refs/tags/v*"})).ok();
    site.job(&issuer, &issuer.github());
    let run = issuer.sign(&with(issuer.github(), json!({"ref": "refs/tags/V1.0"})));
    site.exchange(&run).refused(401, "unauthenticated");
}

/// The workloads hold the stand-in's keys, so nobody is contacted.
#[test]
fn a_stored_workload_that_names_no_customer_is_refused_until_it_is_added_again() {
    let (site, issuer, buildkite) = (Site::start(), Issuer::start(), "https://agent.buildkite.com");
    site.unlocked("admin").put(&format!("{KEY}/unattended"), json!({})).ok();
    let add = |name: &str, claims: Value| {
        let workload = json!({"name": name, "issuer": buildkite, "audience": AUDIENCE,
            "claims": claims, "jwks": issuer.key_set()});
        site.unlocked("admin").post(&format!("{KEY}/workloads"), workload)
    };
    add("old", json!({"organization_slug": "example"})).ok();
    site.rewrite(r#"UPDATE workloads SET claims = '{"step_key":"sign"}'"#);
    let job_of = |customer: &str| {
        let sub = format!("organization:{customer}:pipeline:app:ref:refs/heads/main:step:sign");
        let claims = json!({"iss": buildkite, "sub": sub, "step_key": "sign"});
        site.exchange(&issuer.sign(&with(issuer.github(), claims)))
    };
    let cause = job_of("example").refused(401, "unauthenticated");
    assert!(cause.contains("add it again") && cause.contains("organization_id"), "{cause}");

    let by_subject = |sub: &str| json!({"step_key": "sign", "sub": sub});
    add("loose", by_subject("organization:example*:pipeline:app:*")).refused(422, "invalid_input");
    add("new", by_subject("organization:example:pipeline:app:*")).ok();
    job_of("example").ok();
    job_of("stranger").refused(401, "unauthenticated");
}
