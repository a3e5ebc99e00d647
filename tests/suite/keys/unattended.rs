//! The master key: where it comes from, what it opens, and rotating it.

use std::{fs, os::unix::fs::PermissionsExt};

use serde_json::json;

use crate::support::{
    issuer::Issuer,
    server::Server,
    signing::DATA,
    site::{KEY, MASTER_KEY, Site, signed},
    tools::{chancery, printed, succeed},
};

#[test]
fn without_a_master_key_no_key_is_unattended_and_no_workload_is_added() {
    let site = Site::on(Server::start());
    let refusal = site.unlocked("admin").put(&format!("{KEY}/unattended"), json!({}));
    assert!(refusal.refused(409, "conflict").contains("master-key new"));
    let workload = Issuer::start().workload();
    let refusal = site.unlocked("admin").post(&format!("{KEY}/workloads"), workload);
    assert!(refusal.refused(409, "conflict").contains("not unattended"));
}

#[test]
fn turning_unattended_off_deletes_the_wrap_and_stops_tokens_that_are_out() {
    let (site, issuer) = (Site::start(), Issuer::start());
    site.trust(&issuer, json!({})).ok();
    let job = site.job(&issuer, &issuer.github());
    signed(job.upload(DATA, "x"));
    assert!(!site.dump(|_| true).concat().contains(MASTER_KEY));

    site.admin().delete(&format!("{KEY}/unattended")).ok();
    assert!(site.sql("SELECT id FROM keys WHERE unattended IS NOT NULL").is_empty());
    assert!(job.upload(DATA, "x").refused(403, "forbidden").contains("not unattended"));
    site.exchange(&issuer.sign(&issuer.github())).refused(403, "forbidden");
}

#[test]
fn the_master_key_is_rotated_with_no_moment_at_which_jobs_fail() {
    let (mut site, issuer) = (Site::start(), Issuer::start());
    site.trust(&issuer, json!({})).ok();
    let file = site.dir().join("master.key");
    succeed(chancery().args(["master-key", "new"]).arg(&file));
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o600);
    let written = fs::read_to_string(&file).unwrap();
    assert!(!chancery().args(["master-key", "new"]).arg(&file).output().unwrap().status.success());
    assert_eq!(fs::read_to_string(&file).unwrap(), written);
    fs::write(&file, format!("\u{feff}{}\r\n", written.trim())).unwrap();

    let only_new = site.settings.clone().unset("MASTER_KEY").set("MASTER_KEY_FILE", file.display());
    let restart = |site: &mut Site, settings| {
        site.server.settings = settings;
        site.server.restart();
    };
    let rotate = |site: &Site| {
        let mut command = site.command();
        command.args(["master-key", "rotate", "--master-key-file"]).arg(&file);
        command.env_remove("CHANCERY_MASTER_KEY").env_remove("CHANCERY_PREVIOUS_MASTER_KEY");
        command
    };
    restart(&mut site, only_new.clone());
    let refusal = site.exchange(&issuer.sign(&issuer.github())).refused(409, "conflict");
    assert!(refusal.contains("master key that the vault does not have"));
    assert!(printed(&rotate(&site).output().unwrap()).contains("nothing was changed"));

    restart(&mut site, only_new.clone().set("PREVIOUS_MASTER_KEY", MASTER_KEY));
    let job = site.job(&issuer, &issuer.github());
    signed(job.upload(DATA, "x"));
    assert!(succeed(rotate(&site).env("CHANCERY_PREVIOUS_MASTER_KEY", MASTER_KEY)).contains(": 1"));
    signed(job.upload(DATA, "x"));
    restart(&mut site, only_new);
    signed(site.job(&issuer, &issuer.github()).upload(DATA, "x"));
    assert_eq!(site.audit("action=rotate-master-key")[0]["credential"], "local");
}

#[test]
fn a_password_is_not_taken_for_a_master_key() {
    let dir = tempfile::tempdir().unwrap();
    let mut serve = chancery();
    serve.args(["serve", "--listen", "127.0.0.1:0", "--data-dir"]).arg(dir.path());
    let output = serve.env("CHANCERY_MASTER_KEY", "correct horse").output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(printed(&output).contains("32 random bytes") && !printed(&output).contains("horse"));
}
