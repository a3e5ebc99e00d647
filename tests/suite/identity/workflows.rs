//! Pinning a workflow on GitHub, where a job can be written in a reusable one.

use serde_json::json;

use crate::support::{
    http::with,
    issuer::{COMMIT, Issuer},
    site::Site,
};

const OWN: &str = "example/app/.github/workflows/sign.yml";
const SHARED: &str = "example/shared/.github/workflows/sign.yml";

#[test]
fn a_workflow_is_named_by_its_file_or_as_its_callers_name_it() {
    let (site, issuer) = (Site::start(), Issuer::start());
    let own = |version| format!("{OWN}@{version}");
    let shared = |version: &str| format!("{SHARED}@{version}");
    let (tag, branch) = ("refs/tags/v1.0", "refs/heads/main");
    // The run is release.yml of example/app, at that tag. These are the job's own workflows.
    for (typed, accepted, refused) in [
        ("release.yml".into(), vec![own(tag), shared(branch)], vec![]),
        ("./.github/workflows/release.yml".into(), vec![own(tag)], vec![]),
        ("sign.yml".into(), vec![], vec![own(tag), shared(tag)]),
        (OWN.into(), vec![own(tag), own(branch)], vec![shared(tag)]),
        (SHARED.into(), vec![shared(branch), shared(tag)], vec![shared(COMMIT), own(tag)]),
        (shared("v1.0"), vec![shared(tag)], vec![shared("refs/heads/x/v1.0"), shared(branch)]),
        (shared(tag), vec![shared(tag)], vec![shared("refs/heads/refs/tags/v1.0")]),
        (shared(COMMIT), vec![shared(COMMIT)], vec![shared(&format!("refs/heads/{COMMIT}"))]),
    ] {
        let id = site.trust(&issuer, json!({"workflow": typed})).ok().string("id");
        for (jobs, status) in [(accepted, 200), (refused, 401)] {
            for job in jobs {
                let claims = with(issuer.github(), json!({"job_workflow_ref": job}));
                let reply = site.exchange(&issuer.sign(&claims));
                assert_eq!(reply.status, status, "{typed} and {job}: {}", reply.text());
                assert_eq!(
                    site.audit("action=exchange-id-token")[0]["details"]["reusable_workflow"],
                    job
                );
            }
        }
        site.admin().delete(&format!("/api/v1/workloads/{id}")).ok();
    }
    for typed in ["Release", "ci/release.yml", "release.yml@v1", "*/x/.github/workflows/a.yml@v1"] {
        let reply = site.trust(&issuer, json!({"workflow": typed}));
        assert_eq!(reply.json()["field"], "workflow", "{typed}");
    }
}
