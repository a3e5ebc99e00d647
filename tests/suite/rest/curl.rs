//! Signing with curl: the command that we print and document, and the other ways in which people
//! send a file.

use std::{fs, path::Path, process::Command};

use serde_json::json;

use crate::support::{
    packages::{Gpg, RpmKeyring, sample_rpm},
    signing::DATA,
    site::{KEY, Site},
    tools::{fails, succeed, tool},
    visitor::{Visitor, between},
};

fn shell(site: &Site, program: &str, script: &str) -> Command {
    let mut shell = tool(program);
    shell.current_dir(site.dir()).env("CHANCERY_TOKEN", &site.token).env("no_proxy", "*");
    shell.args(["-c", script]);
    shell
}

/// The command on the token's page.
fn command(site: &Site) -> String {
    let page = format!("/token/{}", between(&site.token, "_", "_"));
    Visitor::signed_in(site, "admin").get(&page).snippet()
}

#[test]
fn the_readme_and_the_manual_show_the_portals_command() {
    let site = Site::start();
    let command = command(&site);
    let in_readme = command.replace("$CHANCERY_TOKEN", "TOKEN").replace("=release", "=demo");
    for (file, command, url) in [
        ("README.md", in_readme, "http://127.0.0.1:8080"),
        ("docs/signing.md", command, "https://sign.example.org"),
    ] {
        let text = fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(file)).unwrap();
        let command = command.replace(&site.url, url);
        assert!(text.contains(&command), "{file} lacks:\n{command}");
    }
}

#[test]
fn the_command_fails_shows_the_cause_and_leaves_no_file_unless_a_signature_came_back() {
    let site = Site::with_approver();
    let command = command(&site);
    let refused = |cause: &str| {
        // GitHub Actions and GitLab CI run a step in the second way.
        for (program, options) in [("sh", ""), ("bash", "set -eo pipefail; ")] {
            let said = fails(1, &mut shell(&site, program, &format!("{options}{command}")));
            assert!(said.contains(cause), "{program}: {said}");
            assert!(["signed.rpm", "reply.tmp"].iter().all(|it| !site.dir().join(it).exists()));
        }
    };
    refused("cannot read @FILE");
    fs::write(site.dir().join("package.rpm"), sample_rpm()).unwrap();
    refused("approval_required");
    site.admin().put(&format!("{KEY}/frozen"), json!({})).ok();
    refused("was frozen");

    site.unlocked("admin").delete(&format!("{KEY}/frozen")).ok();
    let waiting = site.admin().get("/api/v1/approvals").items().remove(0);
    site.approve("approver", waiting["id"].as_str().unwrap(), 1).ok();
    succeed(&mut shell(&site, "sh", &command));
    let signed = fs::read(site.dir().join("signed.rpm")).unwrap();
    RpmKeyring::trusting(&site.public_key("release")).assert_accepts(&signed);
}

#[test]
fn curl_t_and_a_slash_too_many_sign() {
    let site = Site::start();
    let gpg = Gpg::trusting(&site.public_key("release"));
    fs::write(site.dir().join("file"), "data\n").unwrap();
    for (how, path) in [
        ("-T file", "/sign/data"),
        ("-T file", "/sign/data/"),
        ("--data-binary @file", "/sign/data/"),
        ("--data-binary @file", "//sign/data"),
    ] {
        let token = r#"-H "Authorization: Bearer $CHANCERY_TOKEN""#;
        let script = format!("curl -sSf {token} {how} '{}{path}?key=release&armor=1'", site.url);
        let signature = succeed(&mut shell(&site, "sh", &script));
        assert!(gpg.accepts_detached(signature.as_bytes(), b"data\n"), "{how} {path}");
    }
    assert_eq!(site.anonymous().put(DATA, json!({})).status, 401);
    site.ci.upload("/sign/data/more?key=release", "x").refused(404, "not_found");
}

#[test]
fn bytes_that_the_caller_did_not_mean_are_not_signed() {
    let site = Site::start();
    for coding in ["gzip", "identity, BR"] {
        let refusal = site.ci.header("content-encoding", coding).upload(DATA, "compressed");
        assert!(refusal.refused(415, "unsupported_encoding").contains("content-encoding"));
    }
    let form = site.ci.header("content-type", "application/x-www-form-urlencoded");
    for route in [DATA, "/sign/text?key=release"] {
        assert!(form.upload(route, "").refused(422, "invalid_input").contains("cannot read @FILE"));
    }
    assert_eq!((site.signatures(), site.audit("outcome=refused").len()), (0, 4));

    form.header("content-encoding", "identity").upload(DATA, "x").ok();
    site.ci.header("content-type", "application/octet-stream").upload(DATA, "").ok();
}
