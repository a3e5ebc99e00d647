//! What somebody tries who can write to the database, and has no passphrase, token or master key.

use serde_json::json;

use crate::support::{
    issuer::Issuer,
    packages::{Rpm, sample_rpm},
    server::Server,
    signing::DATA,
    site::{KEY, RPM, Site, signed, waits},
    tools::{fails, succeed},
};

fn two_person_workload() -> (Site, Issuer) {
    let (site, issuer) = (Site::with_approver(), Issuer::start());
    site.trust(&issuer, json!({})).ok();
    (site, issuer)
}

#[test]
fn a_changed_row_is_refused_named_and_audited() {
    let (site, issuer) = two_person_workload();
    let job = site.job(&issuer, &issuer.github());
    site.sql("UPDATE keys SET rules = NULL");
    let said = job.upload(RPM, sample_rpm()).refused(403, "unauthentic_row");
    let id: String = site.sql("SELECT id FROM keys")[0].get("id").unwrap();
    assert!(said.contains(&format!("row \"{id}\" of keys")), "{said}");
    assert_eq!(site.audit("action=sign-rpm")[0]["code"], "unauthentic_row");

    // Stopping still works, and no change that needs no passphrase makes the row good.
    site.admin().put(&format!("{KEY}/frozen"), json!({})).ok();
    site.sql("UPDATE keys SET frozen = NULL");
    for disabled in [true, false] {
        site.admin().patch(KEY, json!({"disabled": disabled})).ok();
    }
    job.upload(RPM, sample_rpm()).refused(403, "unauthentic_row");
}

#[test]
fn making_the_database_look_as_before_an_upgrade_does_not_help() {
    let (mut site, issuer) = two_person_workload();
    site.sql("UPDATE keys SET rules = NULL");
    for table in ["users", "keys", "grants", "members", "workloads", "issuer_keys"] {
        site.sql(&format!("UPDATE {table} SET authenticator = NULL"));
    }
    site.sql("DELETE FROM row_keys");
    site.server.restart();
    let said = site.exchange(&issuer.sign(&issuer.github())).refused(409, "conflict");
    assert!(said.contains("somebody has changed the database"), "{said}");
    site.unlocked("admin")
        .put(&format!("{KEY}/unattended"), json!({}))
        .refused(403, "unauthentic_row");

    // On a new machine the vault cannot know that it has seen this database.
    site.sql("DELETE FROM row_keys");
    for file in std::fs::read_dir(site.data_dir()).unwrap().map(Result::unwrap) {
        if file.file_name().to_string_lossy().starts_with("rows-authenticated-") {
            std::fs::remove_file(file.path()).unwrap();
        }
    }
    site.server.restart();
    site.exchange(&issuer.sign(&issuer.github())).refused(409, "conflict");
    // Nor does a key admin let a forged workload in by making the key unattended again.
    site.unlocked("admin").put(&format!("{KEY}/unattended"), json!({})).ok();
    let said = site.exchange(&issuer.sign(&issuer.github())).refused(403, "unauthentic_row");
    assert!(said.contains("of workloads"), "{said}");
}

#[test]
fn a_keys_row_from_before_it_was_unattended_does_not_go_with_todays_wrap() {
    let (site, issuer) = (Site::start(), Issuer::start());
    site.sql("CREATE TABLE saved AS SELECT authenticator FROM keys");
    site.set_rules(json!({"rpm_names": ["other"]}));
    site.trust(&issuer, json!({})).ok();
    let job = site.job(&issuer, &issuer.github());
    site.sql("UPDATE keys SET rules = NULL, authenticator = (SELECT authenticator FROM saved)");
    job.upload(RPM, sample_rpm()).refused(403, "unauthentic_row");
}

#[test]
fn votes_and_files_cannot_be_added_or_moved() {
    let (site, issuer) = two_person_workload();
    let (job, other) = (site.job(&issuer, &issuer.github()), Rpm::named("other").build());
    let good = waits(job.upload(RPM, sample_rpm()));
    site.approve("approver", &good, 1).ok();
    let bad = waits(job.upload(RPM, &other));

    site.sql(&format!(
        "INSERT INTO votes SELECT '{bad}', key_id, user_id, time, files, authenticator FROM votes"
    ));
    job.upload(RPM, &other).refused(403, "unauthentic_row");
    site.sql(&format!("DELETE FROM votes WHERE approval_id = '{bad}'"));
    site.sql(&format!(
        "UPDATE approval_files SET approval_id = '{good}', place = 2 WHERE approval_id = '{bad}'"
    ));
    job.upload(RPM, &other).refused(403, "unauthentic_row");
    // An approver is never shown fewer files than a vote would cover.
    site.admin().get(&format!("/api/v1/approvals/{bad}/files")).refused(403, "unauthentic_row");
    assert_eq!(site.signatures(), 0);
}

#[test]
fn an_issuers_stored_keys_cannot_be_swapped() {
    let ((site, issuer), forger) = (two_person_workload(), Issuer::start());
    site.job(&issuer, &issuer.github());
    let keys = reqwest::blocking::get(format!("{}/keys", forger.url())).unwrap();
    let keys = &keys.json::<serde_json::Value>().unwrap()["keys"];
    site.sql(&format!("UPDATE issuer_keys SET jwks = '{keys}'"));
    assert!(site.exchange(&forger.sign(&issuer.github())).status >= 400);
}

#[test]
fn a_swapped_public_half_stops_the_very_next_signature_even_with_no_master_key() {
    let (server, ci) = Server::with_token();
    let (own, other) = (server.public_key("release"), server.add_key("other", "ed25519"));
    let publish = |text: &str| {
        server.sql(&format!("UPDATE keys SET public_key = '{text}' WHERE name = 'release'"));
    };
    signed(ci.upload(DATA, "x"));
    for forged in [other.clone(), format!("{own}{other}"), format!("{other}{own}")] {
        publish(&forged);
        assert!(
            ci.upload(DATA, "x").refused(403, "unauthentic_row").contains("not this key's own")
        );
    }
    publish(&own);
    signed(ci.upload(DATA, "x"));
}

#[test]
fn the_operator_accepts_only_the_rows_that_were_listed() {
    let (site, issuer) = two_person_workload();
    let rows = || {
        let mut command = site.local();
        command.args(["recover", "rows"]);
        command
    };
    let code = || fails(1, &mut rows()).split_once("--accept ").unwrap().1[..32].to_owned();
    assert!(succeed(&mut rows()).contains("Every row is authentic"));
    site.sql("UPDATE workloads SET minutes = 5");
    let read = code();
    site.sql("UPDATE keys SET rules = NULL");
    assert!(fails(1, rows().args(["--accept", &read])).contains("none was accepted"));

    assert!(succeed(rows().args(["--accept", &code()])).contains("minutes=5"));
    signed(site.job(&issuer, &issuer.github()).upload(DATA, "x"));
    assert_eq!(site.audit("action=authenticate-rows")[0]["credential"], "local");
}
