//! Forgejo Actions: its form, and its ID tokens, which are equal within a second.

use std::thread;

use serde_json::{Value, json};

use crate::support::{
    commands::{as_user, command},
    http::with,
    issuer::{AUDIENCE, Issuer},
    site::{KEY, Site},
    tools::succeed,
};

#[test]
fn jobs_of_one_run_that_start_together_each_get_a_token() {
    let (site, issuer) = (Site::start(), Issuer::start());
    succeed(&mut as_user(&site, "admin", "key unattended release on"));
    let add = "workload add release app --provider forgejo --owner-id 65 --repository-id 74 \
        --workflow release.yml --ref refs/tags/v* --issuer";
    succeed(as_user(&site, "admin", add).arg(format!("{}/", issuer.url())));
    // The tokens of this second and the next are spent, as other jobs would have spent them.
    let now = with(issuer.forgejo(), json!({"aud": site.url}));
    for ahead in 0..2 {
        let time = |name: &str| now[name].as_i64().unwrap() + ahead;
        let times = json!({"iat": time("iat"), "nbf": time("nbf"), "exp": time("exp")});
        site.job(&issuer, &with(now.clone(), times));
    }
    thread::scope(|scope| {
        for _ in 0..2 {
            let mut job = command(&site, "workload token release");
            job.envs(issuer.runner("forgejo-runner"));
            scope.spawn(move || assert!(succeed(&mut job).starts_with("chw_")));
        }
    });
    assert_eq!(site.audit("action=exchange-id-token&outcome=ok").len(), 4);
}

#[test]
fn a_forgejo_whose_tokens_hold_no_ids_is_pinned_by_the_repositorys_name() {
    let (site, issuer) = (Site::start(), Issuer::start());
    site.unlocked("admin").put(&format!("{KEY}/unattended"), json!({})).ok();
    let add = |more: Value| {
        let named = json!({"name": "app", "provider": "forgejo", "audience": AUDIENCE,
            "issuer": format!("{}/api/actions", issuer.url()), "repository": "example/app",
            "workflow": "release.yml"});
        site.unlocked("admin").post(&format!("{KEY}/workloads"), with(named, more))
    };
    for (wanted, field) in [
        (json!({"repository": null}), "repository"),
        (json!({"repository": "example/*"}), "repository"),
        (json!({"provider": "github"}), "repository"),
        (json!({"owner_id": 65}), "repository_id"),
        (json!({"issuer": null}), "issuer"),
        (json!({"environment": "production"}), "environment"),
    ] {
        assert_eq!(add(wanted.clone()).json()["field"], field, "{wanted}");
    }
    add(json!({})).ok();

    let old = with(issuer.forgejo(), json!({"repository_id": null, "repository_owner_id": null}));
    for directory in [".forgejo", ".gitea", ".github"] {
        let workflow = format!("example/app/{directory}/workflows/release.yml@refs/tags/v1.0");
        site.job(&issuer, &with(old.clone(), json!({"workflow_ref": workflow})));
    }
    for (claim, value) in [
        ("repository", "stranger/app"),
        ("event_name", "pull_request_target"),
        ("workflow_ref", "example/app/.gitea/workflows/test.yml@refs/heads/workflows/release.yml"),
    ] {
        let reply = site.exchange(&issuer.sign(&with(old.clone(), json!({claim: value}))));
        assert!(reply.refused(401, "unauthenticated").contains(claim), "{claim}");
    }
}
