//! The CI jobs on a workload's page, which the manual repeats.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use serde_json::{Value, json};

use super::{block, script_of, shell};
use crate::support::{
    http::with,
    issuer::{AUDIENCE, Issuer},
    packages::{RpmKeyring, sample_rpm},
    site::{KEY, Site},
    tools::{fails, succeed},
    visitor::{Visitor, between},
};

/// Adds a workload, and returns the snippet on its page.
fn snippet(site: &Site, issuer: &Issuer, mut wanted: Value) -> String {
    wanted.as_object_mut().unwrap().entry("audience").or_insert(json!(site.url));
    let id = site.trust(issuer, wanted).ok().string("id");
    Visitor::signed_in(site, "admin").get(&format!("/key/release/workloads/{id}")).snippet()
}

#[track_caller]
fn assert_in_manual(site: &Site, job: &str, words: &str, indent: &str) {
    let job = job.replace(&site.url, AUDIENCE);
    let job: String = job.lines().map(|line| format!("{indent}{line}\n")).collect();
    assert!(block("workloads.md", words).ends_with(&job), "docs/workloads.md lacks:\n{job}");
}

/// With no signature, the job fails and the package that it would hand on is as it was.
fn assert_signs_or_fails(site: &Site, dist: &Path, job: impl Fn() -> Command) {
    let (package, admin) = (dist.join("noarch/sample.rpm"), site.unlocked("admin"));
    fs::create_dir_all(dist.join("noarch")).unwrap();
    assert!(!job().output().unwrap().status.success(), "with nothing to sign");
    fs::write(&package, sample_rpm()).unwrap();
    let refused = |cause: &str| {
        let said = fails(1, &mut job());
        assert!(said.contains(cause), "{said}");
        assert!(fs::read(&package).unwrap() == sample_rpm());
        assert_eq!(fs::read_dir(dist.join("noarch")).unwrap().count(), 1);
    };
    admin.put(&format!("{KEY}/frozen"), json!({})).ok();
    refused("frozen");
    admin.delete(&format!("{KEY}/frozen")).ok();
    refused("/approvals/");
    let waiting = site.admin().get("/api/v1/approvals").items().remove(0);
    site.approve("approver", waiting["id"].as_str().unwrap(), 1).ok();
    succeed(&mut job());
    RpmKeyring::trusting(&site.public_key("release")).assert_accepts_files(&[package]);
}

/// The directory that the job downloads into, which must be the one that it uploads.
fn artifacts(job: &str, temp: &Path) -> PathBuf {
    let paths: Vec<_> = job.split("path: ").skip(1).map(|it| between(it, "\"", "\"")).collect();
    assert!(paths.len() == 2 && paths[0] == paths[1], "{job}");
    temp.join(paths[0].strip_prefix("${{ runner.temp }}/").unwrap())
}

fn on_a_runner(provider: &str, endpoint: &str, in_manual: &str, indent: &str) {
    let (site, issuer) = (Site::with_approver(), Issuer::start());
    let job = snippet(&site, &issuer, json!({"provider": provider}));
    assert_in_manual(&site, &job, in_manual, indent);
    let (temp, left) = (site.dir().join("runner temp"), site.dir().join("dist/left.rpm"));
    fs::create_dir(site.dir().join("dist")).unwrap();
    fs::write(&left, sample_rpm()).unwrap();
    assert_signs_or_fails(&site, &artifacts(&job, &temp), || {
        let mut step = shell(&site, &script_of(&job));
        step.env("RUNNER_TEMP", &temp).envs(issuer.runner(endpoint));
        step
    });
    assert!(fs::read(left).unwrap() == sample_rpm(), "what an earlier job left is not signed");
}

#[test]
fn the_github_job_signs_what_it_downloaded_or_fails() {
    on_a_runner("github", "runner", "id-token: write", "  ");
}

#[test]
fn the_forgejo_job_signs_what_it_downloaded_or_fails() {
    on_a_runner("forgejo", "forgejo-runner", "enable-openid-connect", "");
}

#[test]
fn the_gitlab_job_signs_its_artifacts_or_fails() {
    let (site, issuer) = (Site::with_approver(), Issuer::start());
    let job = snippet(&site, &issuer, json!({"provider": "gitlab"}));
    assert_in_manual(&site, &job, "id_tokens:", "");
    assert!(job.contains("GIT_STRATEGY: empty"));
    let (variable, audience) = (between(&job, "id_tokens:\n", ":"), between(&job, "aud: \"", "\""));
    assert_signs_or_fails(&site, &site.dir().join(between(&job, "paths: [", "]")), || {
        let mut step = shell(&site, &script_of(&job));
        step.env(variable.trim(), issuer.sign(&with(issuer.gitlab(), json!({"aud": audience}))));
        step
    });
}

#[test]
fn the_command_for_another_issuer_signs_or_fails() {
    let (site, issuer) = (Site::with_approver(), Issuer::start());
    let wanted = json!({"provider": "other", "owner_id": null, "repository_id": null,
        "audience": AUDIENCE, "claims": {"project_id": "74"}});
    let command = snippet(&site, &issuer, wanted);
    assert_in_manual(&site, &command, "--id-token-file", "");
    assert_signs_or_fails(&site, &site.dir().join("dist"), || {
        fs::write(site.dir().join("ID_TOKEN"), issuer.sign(&issuer.gitlab())).unwrap();
        shell(&site, &command)
    });
}

#[test]
fn a_job_names_an_audience_that_is_not_the_servers_address() {
    let (site, issuer) = (Site::start(), Issuer::start());
    let job = snippet(&site, &issuer, json!({"audience": "signing: #1"}));
    assert!(
        job.contains("dist\"\n      env:\n        CHANCERY_AUDIENCE: \"signing: #1\"\n"),
        "{job}"
    );
}

#[test]
fn the_manuals_commands_add_a_workload_whose_job_signs_several_times() {
    let (site, issuer) = (Site::start(), Issuer::start());
    let add = block("workloads.md", "--provider github");
    let add = format!("{} --issuer {}", add.trim(), issuer.url());
    succeed(&mut super::manual::as_admin(&site, &add));

    let several = block("workloads.md", "workload token");
    let job = || {
        let mut job = shell(&site, &format!("{several}\necho went on"));
        job.env("CHANCERY_URL", &site.url);
        job
    };
    assert!(!fails(1, job().env("CHANCERY_ID_TOKEN", "a.b.c")).contains("went on"));
    succeed(job().envs(issuer.runner("runner")));
}
