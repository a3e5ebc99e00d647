//! The client in a CI job, and in the hands of a user who has a second factor.

use serde_json::json;

use crate::support::{
    commands::{as_user, assert_both_signed, command, two_packages},
    issuer::{Issuer, RUNNER_TOKEN},
    second_factor::{code, enrol},
    site::Site,
    tools::{fails, succeed},
};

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
    assert!(fails(1, &mut job("another")).contains("GitHub Actions gave no ID token"));
    assert!(fails(1, job(RUNNER_TOKEN).env("CHANCERY_AUDIENCE", "x")).contains("audience"));
    issuer.state.lock().unwrap().busy = 2;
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
    let again = fails(1, command(&site, "sign data a.rpm").env("CHANCERY_ID_TOKEN", &id_token));
    assert!(again.contains("chancery workload token"), "{again}");

    let id_token = issuer.sign(&issuer.gitlab());
    let token =
        succeed(command(&site, "workload token release").env("CHANCERY_ID_TOKEN", id_token));
    for words in ["sign data a.rpm", "sign data b.rpm"] {
        succeed(command(&site, words).env("CHANCERY_TOKEN", &token));
    }
}

#[test]
fn a_user_with_a_second_factor_works_from_the_command_line() {
    let site = Site::start();
    two_packages(&site);
    let (secret, recovery) = enrol(&site, "admin");
    assert!(fails(1, &mut as_user(&site, "admin", "key list")).contains("personal API token"));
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
    assert!(fails(1, &mut as_user(&site, "admin", "key list")).contains("second-factor enrol"));
}
