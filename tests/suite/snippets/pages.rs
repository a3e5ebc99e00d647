//! The snippets on the pages of a token, a key and the audit log.

use std::fs;

use serde_json::json;

use super::{script_of, shell};
use crate::support::{
    packages::{Gpg, RpmKeyring, sample_rpm},
    site::{KEY, RPM, Site, signed},
    tools::{fails, succeed, tool},
    visitor::{Visitor, between},
};

#[test]
fn a_tokens_ci_jobs_sign_each_kind_or_fail_and_leave_nothing() {
    let site = Site::start();
    let (admin, public) = (Visitor::signed_in(&site, "admin"), site.public_key("release"));
    let (gpg, rpm) = (Gpg::trusting(&public), RpmKeyring::trusting(&public));
    for operation in ["sign-rpm", "sign-text", "sign-data"] {
        let wanted = json!({"name": operation, "operations": [operation]});
        let made = site.unlocked("admin").post(&format!("{KEY}/tokens"), wanted).ok();
        let snippets = admin.get(&format!("/token/{}", made.string("id"))).snippets();
        let input = if operation == "sign-rpm" { sample_rpm() } else { b"text\n".to_vec() };
        fs::write(site.dir().join(between(&snippets[0], "@", " ")), &input).unwrap();
        let output = site.dir().join(between(&snippets[2], "paths: [", "]"));
        for job in &snippets[1..3] {
            let mut step = shell(&site, &script_of(job));
            assert!(fails(1, step.env("CHANCERY_TOKEN", "revoked")).contains("unauthenticated"));
            assert!(!output.exists());
            succeed(step.env("CHANCERY_TOKEN", made.string("token")));
            let result = fs::read(&output).unwrap();
            assert!(match operation {
                "sign-rpm" => rpm.accepts(&result),
                "sign-text" => gpg.clear_signed_text(&result).is_some(),
                _ => gpg.accepts_detached(&result, &input),
            });
            fs::remove_file(&output).unwrap();
        }
    }
}

#[test]
fn a_keys_snippets_make_rpm_and_dnf_trust_its_packages_and_no_others() {
    let site = Site::start();
    let snippets = Visitor::signed_in(&site, "admin").get("/key/release").snippets();
    let package = signed(site.ci.upload(RPM, sample_rpm()));
    let repo = site.dir().join("repo");
    fs::create_dir(&repo).unwrap();
    fs::write(repo.join("sample.rpm"), &package).unwrap();

    // In place of the machine's own database.
    let sudo = r#"sudo() { "$@" --dbpath "$PWD/rpmdb"; }"#;
    let run = |command: &str| shell(&site, &format!("{sudo}\n{command}"));
    fails(1, &mut run(&snippets[0].replace("release.asc", "gone.asc")));
    fails(1, &mut run("sudo rpm -K repo/sample.rpm"));
    succeed(&mut run(&snippets[0]));
    succeed(&mut run("sudo rpm -K repo/sample.rpm"));

    let elsewhere = between(&snippets[1], "baseurl=", "\n");
    let settings = snippets[1].replace(elsewhere, &format!("file://{}", repo.display()));
    fs::write(site.dir().join("dnf.conf"), format!("[main]\nreposdir=\n{settings}")).unwrap();
    // dnf insists on being root, which a user namespace grants to anyone.
    let as_root = if rustix::process::geteuid().is_root() { "" } else { "unshare --map-root-user" };
    let install = |root: &str, package: &[u8]| {
        fs::write(repo.join("sample.rpm"), package).unwrap();
        succeed(tool("createrepo_c").arg(&repo));
        let options = format!("--config dnf.conf --installroot \"$PWD/{root}\" --releasever 1");
        shell(&site, &format!("{as_root} dnf {options} --assumeyes install sample"))
    };
    assert!(fails(1, &mut install("unsigned", &sample_rpm())).contains("is not signed"));
    assert!(succeed(&mut install("signed", &package)).contains("Installed:"));
}

#[test]
fn the_audit_logs_command_passes_its_downloads_and_fails_a_changed_one() {
    let site = Site::start();
    let admin = Visitor::signed_in(&site, "admin");
    let command = admin.get("/audit/proof").snippet();
    fs::write(site.dir().join("CHECKPOINT.json"), admin.get("/audit/checkpoint").body).unwrap();
    let (log, file) = (admin.get("/audit/proof/export").text(), "chancery-audit.jsonl");
    fs::write(site.dir().join(file), &log).unwrap();
    succeed(&mut shell(&site, &command));
    fs::write(site.dir().join(file), log.replace("create-token", "revoke-token")).unwrap();
    fails(1, &mut shell(&site, &command));
}
