//! The client in a CI job and before the approvers, and the commands that administer all this.

use std::{
    fs,
    process::{Command, Output},
};

use serde_json::{Value, json};

use super::{
    Site, code, enrol,
    issuer::{Issuer, RUNNER_TOKEN},
};
use crate::support::{
    packages::{Rpm, RpmKeyring, sample_rpm},
    process::{Process, eventually},
    server::{passphrase, password},
    tools::{chancery, printed, succeed},
};

fn command(site: &Site, words: &str) -> Command {
    let mut command = chancery();
    command.args(words.split_whitespace()).current_dir(site.dir());
    command.env("CHANCERY_URL", &site.url).env("CHANCERY_KEY", "release");
    command.env_remove("ACTIONS_ID_TOKEN_REQUEST_URL");
    command
}

fn as_user(site: &Site, user: &str, words: &str) -> Command {
    let mut command = command(site, words);
    command.env("CHANCERY_USER", user).env("CHANCERY_PASSWORD", password(user));
    command.env("CHANCERY_PASSPHRASE", passphrase(user));
    command
}

#[track_caller]
fn fails(command: &mut Command) -> String {
    let output: Output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(1), "{}", printed(&output));
    printed(&output)
}

fn two_packages(site: &Site) {
    fs::write(site.dir().join("a.rpm"), sample_rpm()).unwrap();
    fs::write(site.dir().join("b.rpm"), Rpm::named("b").build()).unwrap();
}

fn assert_both_signed(site: &Site) {
    let files = ["a.rpm", "b.rpm"].map(|name| site.dir().join(name));
    RpmKeyring::trusting(&site.public_key("release")).assert_accepts_files(&files);
}

fn pending(site: &Site, files: u32) -> String {
    eventually("a request for approval", || {
        let waiting = site.admin().get("/api/v1/approvals?pending=true").items().pop()?;
        (waiting["files"] == files).then(|| waiting["id"].as_str().unwrap().to_owned())
    })
}

#[test]
fn on_github_the_client_fetches_and_exchanges_an_id_token_by_itself() {
    let (site, issuer) = (Site::start(), Issuer::start());
    succeed(&mut as_user(&site, "admin", "key unattended release on"));
    let add = "workload add release app --provider github --owner-id 65 --repository-id 74 \
        --workflow release.yml --rpm-names sample,b --issuer";
    succeed(as_user(&site, "admin", add).arg(issuer.url()));
    two_packages(&site);
    let job = |runner_token| {
        let mut job = command(&site, "sign rpm a.rpm b.rpm");
        job.env("ACTIONS_ID_TOKEN_REQUEST_URL", format!("{}/runner?api-version=2.0", issuer.url()));
        job.env("ACTIONS_ID_TOKEN_REQUEST_TOKEN", runner_token);
        job
    };
    assert!(fails(&mut job("another")).contains("GitHub Actions gave no ID token"));
    assert!(fails(job(RUNNER_TOKEN).env("CHANCERY_AUDIENCE", "x")).contains("audience"));
    succeed(&mut job(RUNNER_TOKEN));
    assert_both_signed(&site);
    assert_eq!(site.audit("action=exchange-id-token&outcome=ok").len(), 1);
}

#[test]
fn on_gitlab_one_id_token_serves_one_command_or_is_exchanged_for_many() {
    let (site, issuer) = (Site::start(), Issuer::start());
    site.trust(&issuer, json!({"provider": "gitlab"})).ok();
    two_packages(&site);
    let id_token = issuer.sign(&issuer.gitlab());
    succeed(command(&site, "sign rpm a.rpm b.rpm").env("CHANCERY_ID_TOKEN", &id_token));
    assert_both_signed(&site);
    let again = fails(command(&site, "sign data a.rpm").env("CHANCERY_ID_TOKEN", &id_token));
    assert!(again.contains("chancery workload token"), "{again}");

    let id_token = issuer.sign(&issuer.gitlab());
    let token =
        succeed(command(&site, "workload token release").env("CHANCERY_ID_TOKEN", id_token));
    for words in ["sign data a.rpm", "sign data b.rpm"] {
        succeed(command(&site, words).env("CHANCERY_TOKEN", &token));
    }
}

#[test]
fn the_client_puts_a_batch_before_the_approvers_and_waits() {
    let site = Site::with_approver();
    two_packages(&site);
    let mut sign = as_user(&site, "admin", "sign rpm --wait a.rpm b.rpm");
    let mut signing = Process::spawn(&mut sign, site.dir(), "sign");
    let id = pending(&site, 2);
    assert!(succeed(&mut as_user(&site, "approver", "approval list")).contains(&id));
    let files = succeed(&mut as_user(&site, "approver", &format!("approval files {id}")));
    assert!(files.contains("sample-1.0-1.noarch") && files.contains("b-1.0-1.noarch"));
    succeed(&mut as_user(&site, "approver", &format!("approval approve {id} --files 2")));
    assert!(signing.wait().success(), "{}", signing.log());
    assert!(signing.log().contains("2 signed in"), "{}", signing.log());
    assert_both_signed(&site);
}

#[test]
fn without_approval_the_client_fails_and_leaves_the_files_alone() {
    let site = Site::with_approver();
    two_packages(&site);
    let sign = |words| {
        let mut sign = command(&site, words);
        sign.env("CHANCERY_TOKEN", &site.token);
        sign
    };
    let said = fails(&mut sign("sign rpm a.rpm b.rpm"));
    let id = pending(&site, 2);
    assert!(said.contains(&format!("{}/approvals/{id}", site.url)), "{said}");
    assert!(fails(&mut sign("sign rpm --wait=1 a.rpm b.rpm")).contains("still waits"));

    let mut signing = Process::spawn(&mut sign("sign rpm --wait a.rpm"), site.dir(), "sign");
    eventually("the wait", || signing.log().contains("waiting for approval").then_some(()));
    succeed(&mut as_user(&site, "approver", &format!("approval reject {id}")));
    assert_eq!(signing.wait().code(), Some(1));
    assert!(signing.log().contains("rejected by approver"), "{}", signing.log());
    assert!(fs::read(site.dir().join("a.rpm")).unwrap() == sample_rpm());
}

#[test]
fn rules_and_freezing_are_administered_from_the_command_line() {
    let site = Site::start();
    two_packages(&site);
    let admin = |words| as_user(&site, "admin", words);
    succeed(&mut admin("rules set release --rpm-names b --signatures-per-hour 10"));
    let shown: Value = succeed(&mut admin("rules show release --json")).parse().unwrap();
    assert_eq!((&shown["rpm_names"], &shown["signatures_per_hour"]), (&json!(["b"]), &json!(10)));
    let said = fails(&mut admin("sign rpm a.rpm b.rpm"));
    assert!(said.contains("rule rpm_names") && said.contains("1 signed, 1 failed"), "{said}");
    assert!(succeed(&mut admin("rules try release --rpm-arches src")).contains("rpm_arches"));

    succeed(&mut admin("rules set release"));
    succeed(&mut admin("key freeze release"));
    assert!(fails(&mut admin("sign rpm a.rpm")).contains("frozen"));
    succeed(&mut admin("key unfreeze release"));
    succeed(&mut admin("sign rpm a.rpm"));
}

#[test]
fn a_user_with_a_second_factor_works_from_the_command_line() {
    let site = Site::start();
    two_packages(&site);
    let (secret, recovery) = enrol(&site, "admin");
    assert!(fails(&mut as_user(&site, "admin", "key list")).contains("personal API token"));
    let mut create = as_user(&site, "admin", "personal-token create laptop");
    let token = succeed(create.env("CHANCERY_CODE", code(&secret, 1)));
    let with_token = |words| {
        let mut command = as_user(&site, "admin", words);
        command.env_remove("CHANCERY_USER").env("CHANCERY_TOKEN", &token);
        command
    };
    assert!(succeed(&mut with_token("personal-token list")).contains("laptop"));
    succeed(&mut with_token("sign rpm a.rpm b.rpm"));
    succeed(with_token("second-factor off").env("CHANCERY_CODE", &recovery[0]));
    succeed(&mut as_user(&site, "admin", "second-factor require --everyone"));
    assert!(fails(&mut as_user(&site, "admin", "key list")).contains("second-factor enrol"));
}
