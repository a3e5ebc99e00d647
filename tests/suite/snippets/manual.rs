//! The manual's examples of signing and verifying.

use std::{fs, process::Command};

use serde_json::json;

use super::{block, shell};
use crate::support::{
    packages::{Gpg, RpmKeyring, sample_rpm},
    process::{Process, eventually},
    server::{Server, passphrase, password},
    signing::DATA,
    site::{KEY, RPM, Site, signed},
    tools::{fails, succeed},
};

pub fn as_admin(site: &Site, script: &str) -> Command {
    let mut shell = shell(site, script);
    shell.env("CHANCERY_URL", &site.url).env("CHANCERY_USER", "admin");
    shell.env("CHANCERY_PASSWORD", password("admin"));
    shell.env("CHANCERY_PASSPHRASE", passphrase("admin"));
    shell
}

/// Gives curl the password that it would ask for.
fn typing(password: &str, script: &str) -> String {
    format!("curl() {{ command curl \"$@\" -u 'admin:{password}'; }}\n{script}")
}

fn with_files() -> Site {
    let site = Site::start();
    succeed(&mut shell(
        &site,
        "mkdir dist repodata; echo a > Release; echo b > repodata/repomd.xml",
    ));
    fs::write(site.dir().join("dist/sample.rpm"), sample_rpm()).unwrap();
    fs::write(site.dir().join("release.token"), &site.token).unwrap();
    site
}

fn read(site: &Site, file: &str) -> Vec<u8> {
    fs::read(site.dir().join(file)).unwrap()
}

#[test]
fn each_of_the_clients_commands_signs_or_fails_and_writes_nothing() {
    let (site, script) = (with_files(), block("client.md", "chancery sign text"));
    let (settings, commands) = script.trim().split_once('\n').unwrap();
    site.admin().put(&format!("{KEY}/frozen"), json!({})).ok();
    for command in commands.lines() {
        fails(1, &mut shell(&site, &format!("{settings}\n{command}")));
    }
    assert!(read(&site, "dist/sample.rpm") == sample_rpm());
    assert!(
        ["InRelease", "repodata/repomd.xml.asc"].iter().all(|it| !site.dir().join(it).exists())
    );

    site.unlocked("admin").delete(&format!("{KEY}/frozen")).ok();
    succeed(&mut shell(&site, &script));
    let public = site.public_key("release");
    RpmKeyring::trusting(&public).assert_accepts(&read(&site, "dist/sample.rpm"));
    let gpg = Gpg::trusting(&public);
    assert!(gpg.clear_signed_text(&read(&site, "InRelease")).is_some());
    assert!(gpg.accepts_detached(&read(&site, "repodata/repomd.xml.asc"), b"b\n"));
}

#[test]
fn the_example_of_approval_fails_if_it_is_rejected_and_signs_if_it_is_approved() {
    let (site, script) = (with_files(), block("approvals.md", "--wait dist/"));
    let approver = site.add_member("approver", true);
    let start = || {
        let job = Process::spawn(&mut as_admin(&site, &script), site.dir(), "job");
        let pending = || site.admin().get("/api/v1/approvals?pending=true").items().pop();
        (job, eventually("a request", pending)["id"].as_str().unwrap().to_owned())
    };
    let (mut job, id) = start();
    approver.post(&format!("/api/v1/approvals/{id}/reject"), json!({})).ok();
    assert_eq!(job.wait().code(), Some(1));
    assert!(read(&site, "dist/sample.rpm") == sample_rpm());

    let (mut job, id) = start();
    site.approve("approver", &id, 1).ok();
    assert!(job.wait().success(), "{}", job.log());
    RpmKeyring::trusting(&site.public_key("release"))
        .assert_accepts(&read(&site, "dist/sample.rpm"));
}

#[test]
fn a_git_tag_is_signed_or_not_made_and_others_verify_it() {
    let (site, gpg) = (with_files(), Gpg::empty());
    let start = "git init -q; git config user.name A; git config user.email a@example.org
        git commit -q --allow-empty -m Start";
    succeed(&mut shell(&site, start));
    let script = block("git.md", "git tag -s");
    site.admin().put(&format!("{KEY}/frozen"), json!({})).ok();
    assert!(fails(128, &mut shell(&site, &script)).contains("frozen"));
    assert_eq!(succeed(&mut shell(&site, "git tag")), "");
    site.unlocked("admin").delete(&format!("{KEY}/frozen")).ok();
    succeed(&mut shell(&site, &script));

    let import = block("git.md", "gpg --import");
    let other = |script: &str| shell(&site, script).env("GNUPGHOME", gpg.home()).output().unwrap();
    assert!(!other(&import.replace("release.asc", "gone.asc")).status.success());
    assert!(other(&format!("{import}\ngit -c gpg.program=gpg tag -v v1.0")).status.success());
}

#[test]
fn the_apis_example_ends_with_a_token_that_signs() {
    let server = Server::start();
    let site = Site { ci: server.anonymous(), token: String::new(), server };
    let script = block("api.md", "api POST keys");
    let script =
        script.replace(r#"{"name": "release","#, r#"{"name": "release", "algorithm": "ed25519","#);
    assert!(fails(22, &mut as_admin(&site, &typing("wrong", &script))).contains("unauthenticated"));
    let printed = succeed(&mut as_admin(&site, &typing(&password("admin"), &script)));
    let token = crate::support::visitor::between(&printed, r#""token":""#, "\"");
    signed(site.anonymous().bearer(token).upload(RPM, sample_rpm()));
}

#[test]
fn the_example_of_verifying_gives_a_verdict_or_fails() {
    let (site, script) = (Site::start(), block("portal.md", "/api/v1/verify"));
    fs::write(site.dir().join("repomd.xml"), "data").unwrap();
    fs::write(site.dir().join("repomd.xml.asc"), signed(site.ci.upload(DATA, "data"))).unwrap();
    assert!(fails(22, &mut shell(&site, &typing("wrong", &script))).contains("unauthenticated"));
    assert!(succeed(&mut shell(&site, &typing(&password("admin"), &script))).contains(r#""good""#));
}
