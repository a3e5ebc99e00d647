//! The client before the approvers, and the commands that administer rules and freezing.

use std::fs;

use serde_json::{Value, json};

use crate::support::{
    commands::{as_user, assert_both_signed, command, two_packages},
    packages::sample_rpm,
    process::{Process, eventually},
    site::Site,
    tools::{fails, printed, succeed},
};

fn pending(site: &Site, files: u32) -> String {
    eventually("a request for approval", || {
        let waiting = site.admin().get("/api/v1/approvals?pending=true").items().pop()?;
        (waiting["files"] == files).then(|| waiting["id"].as_str().unwrap().to_owned())
    })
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
    let said = fails(1, &mut sign("sign rpm a.rpm b.rpm"));
    let id = pending(&site, 2);
    assert!(said.contains(&format!("{}/approvals/{id}", site.url)), "{said}");
    assert!(fails(1, &mut sign("sign rpm --wait=1 a.rpm b.rpm")).contains("still waits"));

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
    let said = fails(1, &mut admin("sign rpm a.rpm b.rpm"));
    assert!(said.contains("rule rpm_names") && said.contains("1 signed, 1 failed"), "{said}");
    assert!(succeed(&mut admin("rules try release --rpm-arches src")).contains("rpm_arches"));

    succeed(&mut admin("rules set release"));
    succeed(&mut admin("key freeze release"));
    assert!(fails(1, &mut admin("sign rpm a.rpm")).contains("frozen"));
    succeed(&mut admin("key unfreeze release"));
    succeed(&mut admin("sign rpm a.rpm"));
}

#[test]
fn setting_rules_says_what_it_removes_and_changing_one_keeps_the_others() {
    let site = Site::start();
    let admin = |words| as_user(&site, "admin", words);
    let rules = || site.admin().get("/api/v1/keys/release/rules").json();
    succeed(&mut admin("rules set release --rpm-names a --signatures-per-hour 10"));
    succeed(&mut admin("rules change release --rpm-arches src --remove signatures-per-hour"));
    let kept = [&rules()["rpm_names"], &rules()["rpm_arches"], &rules()["signatures_per_hour"]]
        .map(Value::clone);
    assert_eq!(kept, [json!(["a"]), json!(["src"]), Value::Null]);
    assert!(fails(2, &mut admin("rules change release --remove names")).contains("rpm_names"));

    let set = "rules set release --rpm-names b";
    let mut at_a_terminal = admin(set);
    at_a_terminal.stdin(std::process::Stdio::inherit());
    let mut asked = rexpect::session::spawn_command(at_a_terminal, Some(120_000)).unwrap();
    asked.exp_string("This removes the rule rpm_arches: src").unwrap();
    asked.exp_string("Go on?").unwrap();
    asked.send_line("").unwrap();
    asked.exp_string("nothing was changed").unwrap();
    assert_eq!(rules()["rpm_names"], json!(["a"]));

    assert!(printed(&admin(set).output().unwrap()).contains("This removes the rule rpm_arches"));
    assert_eq!(rules()["rpm_arches"], json!([]));
}
