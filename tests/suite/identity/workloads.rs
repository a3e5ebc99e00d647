//! CI jobs that sign with an ID token, and every token that must be refused.

use chancery::trust::time::now;
use openssl::pkey::PKey;
use proptest::test_runner::TestRunner;
use serde_json::{Value, json};

use crate::support::{
    http::with,
    issuer::{AUDIENCE, COMMIT, Issuer, token},
    packages::{RpmKeyring, sample_rpm},
    signing::DATA,
    site::{KEY, RPM, Site, signed},
    tools::seeded,
};

fn start(workload: Value) -> (Site, Issuer) {
    let (site, issuer) = (Site::start(), Issuer::start());
    site.trust(&issuer, workload).ok();
    (site, issuer)
}

#[track_caller]
fn refusal(site: &Site, id_token: &str) -> String {
    site.exchange(id_token).refused(401, "unauthenticated")
}

#[test]
fn a_job_of_either_provider_signs_and_the_audit_row_says_where_it_ran() {
    let pins = json!({"ref": "refs/tags/v*", "environment": "production"});
    let (site, issuer) = start(with(pins.clone(), json!({"workflow": "release.yml"})));
    let gitlab = json!({"name": "gitlab", "provider": "gitlab", "workflow": ".gitlab-ci.yml"});
    site.trust(&issuer, with(pins, gitlab)).ok();
    let keyring = RpmKeyring::trusting(&site.public_key("release"));
    for (claims, name) in [(issuer.github(), "releases"), (issuer.gitlab(), "gitlab")] {
        keyring.assert_accepts(&signed(site.job(&issuer, &claims).upload(RPM, sample_rpm())));
        let row = &site.audit("action=sign-rpm")[0];
        assert!(row["credential"].as_str().unwrap().starts_with("workload:"));
        let facts =
            ["workload", "repository", "ref", "commit", "run"].map(|it| &row["details"][it]);
        assert_eq!(facts, [name, "example/app", "refs/tags/v1.0", COMMIT, "574"]);
    }
    assert_eq!(issuer.asked(), 2, "one discovery and one key set serve both");
}

#[test]
fn a_token_that_differs_in_any_pinned_claim_is_refused_by_its_name() {
    let pins =
        json!({"ref": "refs/tags/v*", "environment": "production", "workflow": "release.yml"});
    let (site, issuer) = start(pins);
    let other_workflow = "example/app/.github/workflows/release.yml@x.yml@refs/tags/v1.0";
    for (claim, value) in [
        ("aud", json!("https://github.com/example")),
        ("aud", Value::Null),
        ("repository_owner_id", json!("650")),
        ("repository_id", json!("75")),
        ("ref", json!("refs/heads/v1.0")),
        ("environment", Value::Null),
        ("workflow_ref", json!(other_workflow)),
        ("event_name", json!("pull_request_target")),
    ] {
        let id_token = issuer.sign(&with(issuer.github(), json!({claim: value})));
        assert!(refusal(&site, &id_token).contains(claim), "{claim}");
    }
    assert_eq!(site.audit("outcome=refused")[0]["details"]["repository"], "example/app");
    site.job(&issuer, &with(issuer.github(), json!({"aud": ["another", AUDIENCE]})));
}

#[test]
fn unsigned_forged_expired_and_reused_tokens_are_refused() {
    let (site, issuer) = start(json!({}));
    let (kid, public) = {
        let state = issuer.state.lock().unwrap();
        (state.kid().to_owned(), state.key.public_key_to_pem().unwrap())
    };
    let header = |alg| json!({"alg": alg, "kid": kid});
    let stranger = Issuer::start().state.lock().unwrap().key.clone();
    let changed = |changes| issuer.sign(&with(issuer.github(), changes));
    for (id_token, cause) in [
        (token(&header("none"), &issuer.github(), None), "none and HMAC"),
        (token(&header("HS256"), &issuer.github(), PKey::hmac(&public).ok().as_ref()), "HMAC"),
        (token(&header("RS256"), &issuer.github(), None), "signature"),
        (token(&header("RS256"), &issuer.github(), Some(&stranger)), "signature"),
        (changed(json!({"exp": now() - 120})), "expired"),
        (changed(json!({"exp": null})), "exp"),
        (changed(json!({"exp": "9999999999"})), "no usable"),
        (changed(json!({"nbf": "soon"})), "no usable"),
        (changed(json!({"nbf": now() + 3600})), "not valid yet"),
        (changed(json!({"padding": "x".repeat(16 * 1024)})), "16 KiB"),
    ] {
        assert!(refusal(&site, &id_token).contains(cause), "{cause}");
    }
    assert!(site.sql("SELECT id FROM workload_tokens").is_empty());

    for id_token in [changed(json!({})), changed(json!({"jti": null}))] {
        site.exchange(&format!("{id_token}\n")).ok();
        assert!(refusal(&site, &id_token).contains("has been used"));
        assert!(!site.process.log().contains(&id_token));
    }
}

#[test]
fn a_damaged_token_is_never_accepted_and_never_breaks_the_server() {
    let (site, issuer) = start(json!({}));
    let good = issuer.sign(&issuer.github());
    let check = |(place, text): (usize, String)| {
        let damaged = format!("{}{text}{}", &good[..place], &good[place + 1..]);
        if damaged.trim() != good {
            refusal(&site, &damaged);
        }
        Ok(())
    };
    let late = good.find('.').unwrap()..good.len();
    TestRunner::new(seeded(60)).run(&(late, "[ -~]{0,3}"), check).unwrap();
    site.exchange(&good).ok();
}

#[test]
fn only_configured_issuers_are_contacted() {
    let ((site, issuer), other) = (start(json!({})), Issuer::start());
    assert!(refusal(&site, &other.sign(&other.github())).contains("no workload for"));

    let keys = format!("{}/keys", other.url());
    issuer.state.lock().unwrap().discovery = json!({"jwks_uri": keys});
    let id_token = other.sign(&issuer.github());
    assert!(site.exchange(&id_token).refused(503, "unavailable").contains("another host"));
    issuer.state.lock().unwrap().discovery = json!({"issuer": other.url()});
    assert!(site.exchange(&id_token).refused(503, "unavailable").contains("another issuer"));
    assert_eq!(other.asked(), 0);

    site.trust(&issuer, json!({"name": "elsewhere", "repository_id": 75, "jwks_url": keys})).ok();
    site.job(&other, &with(issuer.github(), json!({"repository_id": "75"})));
    issuer.state.lock().unwrap().discovery = json!({});
    assert!(refusal(&site, &id_token).contains("signature"));
}

#[test]
fn jobs_go_on_through_a_rotation_and_a_short_outage() {
    let (mut site, issuer) = start(json!({}));
    site.job(&issuer, &issuer.github());
    let by_the_old_key = issuer.sign(&issuer.github());
    issuer.rotate();
    site.job(&issuer, &issuer.github());
    assert!(refusal(&site, &by_the_old_key).contains("signature"));

    issuer.state.lock().unwrap().down = true;
    site.rewrite("UPDATE issuer_keys SET fetched = fetched - 3600");
    site.server.restart();
    signed(site.job(&issuer, &issuer.github()).upload(DATA, "x"));
    site.rewrite("UPDATE issuer_keys SET fetched = fetched - 86400");
    let id_token = issuer.sign(&issuer.github());
    assert!(site.exchange(&id_token).refused(503, "unavailable").contains("status 502"));
    issuer.state.lock().unwrap().down = false;
    site.exchange(&id_token).ok();
}

#[test]
fn a_workload_that_anyone_could_match_is_not_added() {
    let (site, issuer) = (Site::start(), Issuer::start());
    let general = |claims| json!({"provider": "other", "owner_id": null, "repository_id": null, "claims": claims});
    for (wanted, field) in [
        (json!({"owner_id": null}), "owner_id"),
        (json!({"repository_id": "example/app"}), "repository_id"),
        (json!({"repository_id": "*"}), "repository_id"),
        (json!({"claims": {"repository_id": "*"}}), "claims"),
        (json!({"ref": "main"}), "ref"),
        (json!({"issuer": "http://issuer.example.org"}), "issuer"),
        (json!({"audience": " "}), "audience"),
        (json!({"minutes": 61}), "minutes"),
        (general(json!({})), "claims"),
        (general(json!({"sub": "*"})), "claims"),
        (general(json!({"sub": "repo:*", "ref": "refs/heads/main"})), "claims"),
        (general(json!({"aud": AUDIENCE})), "claims"),
        (json!({"provider": "other", "claims": {"sub": "x"}}), "provider"),
    ] {
        let reply = site.trust(&issuer, wanted.clone());
        assert_eq!((reply.status, &reply.json()["field"]), (422, &json!(field)), "{wanted}");
    }
    assert!(site.admin().get(&format!("{KEY}/workloads")).items().is_empty());

    site.trust(&issuer, general(json!({"runner_id": "1", "sub": "project_path:example/*"}))).ok();
    site.job(&issuer, &issuer.gitlab());
    refusal(&site, &issuer.sign(&issuer.github()));
}

#[test]
fn a_signing_token_is_held_to_its_key_its_rules_its_minutes_and_its_workload() {
    let (site, issuer) = (Site::start(), Issuer::start());
    let wanted = json!({"minutes": 5, "rules": {"operations": ["sign-data"]}});
    let id = site.trust(&issuer, wanted).ok().string("id");
    let exchanged = site.exchange(&issuer.sign(&issuer.github())).ok();
    assert_eq!(exchanged.json()["expires_in"], 300);
    let job = site.anonymous().bearer(&exchanged.string("token"));
    signed(job.upload(DATA, "x"));
    assert!(job.upload(RPM, sample_rpm()).refused(403, "rule_refused").contains("workload's rule"));
    site.add_key("other", "ed25519");
    site.unlocked("admin").put("/api/v1/keys/other/unattended", json!({})).ok();
    job.upload("/sign/data?key=other", "x").refused(403, "forbidden");

    site.rewrite("UPDATE workload_tokens SET expires = expires - 300");
    assert!(job.upload(DATA, "x").refused(401, "unauthenticated").contains("expired"));
    let job = site.job(&issuer, &issuer.github());
    site.admin().delete(&format!("/api/v1/workloads/{id}")).ok();
    job.upload(DATA, "x").refused(401, "unauthenticated");
}

#[test]
fn a_workload_that_is_added_again_replaces_that_of_a_disabled_user() {
    let (site, issuer) = start(json!({}));
    site.add_member("former", true);
    site.sql(
        "UPDATE workloads SET created = 1, user_id = (SELECT id FROM users WHERE name = 'former')",
    );
    site.admin().patch("/api/v1/users/former", json!({"disabled": true})).ok();
    site.trust(&issuer, json!({"name": "again"})).ok();
    signed(site.job(&issuer, &issuer.github()).upload(DATA, "x"));
}
