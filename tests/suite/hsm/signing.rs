//! A key that is generated in an HSM works like any other, and never leaves it.

use std::fs;

use serde_json::json;

use super::{HsmSite, sign, with_hsm};
use crate::support::{
    commands::as_user,
    hsm::{PIN, SoftHsm},
    issuer::Issuer,
    keys::delete_key,
    packages::{Gpg, RpmKeyring, sample_rpm},
    rpm_rs,
    server::{NEW_POSTGRES, Server, passphrase},
    site::{Site, waits},
    tools::{chancery, printed, succeed},
};

#[test]
fn each_algorithm_signs_for_rpm_and_gpg_before_and_after_a_restart() {
    let mut site = HsmSite::start();
    let keys = ["rsa2048", "ed25519", "nistp256"].map(|name| (name, site.generate(name, name)));
    for _before_and_after in 0..2 {
        for (key, token) in &keys {
            let (ci, public) = (site.anonymous().bearer(token), site.public_key(key));
            site.assert_signs(key, token);
            let text = ci.upload(&format!("/sign/text?key={key}"), "text\n").ok().body;
            assert_eq!(Gpg::trusting(&public).clear_signed_text(&text).unwrap(), b"text\n");
            let package = ci.upload(&format!("/sign/rpm?key={key}"), sample_rpm()).ok().body;
            match *key {
                // Debian's rpm has no ECDSA.
                "nistp256" => assert!(rpm_rs::accepts(&package, &public)),
                _ => RpmKeyring::trusting(&public).assert_accepts(&package),
            }
        }
        site.site.server.restart();
    }
    let listed = site.hsm.private_keys();
    assert_eq!(listed.matches("always sensitive, never extractable, local").count(), 3, "{listed}");
    assert!(!listed.contains("decrypt") && !listed.contains("unwrap"), "{listed}");
    let shown = site.admin().get("/api/v1/keys/ed25519").json();
    assert_eq!((&shown["hsm"], &shown["hsm_key"]), (&json!("main"), &json!("ed25519")));
    let logs = fs::read_dir(site.dir()).unwrap().filter_map(|it| fs::read(it.ok()?.path()).ok());
    let written = site.dump(|_| true).concat()
        + &String::from_utf8_lossy(&logs.flatten().collect::<Vec<_>>());
    assert!(written.contains("an HSM is ready") && !written.contains("first PIN"));
}

#[test]
fn a_login_lets_in_nobody_who_could_not_open_the_key() {
    let site = HsmSite::start();
    site.create("hard", json!({"algorithm": "ed25519"})).ok();
    sign(&site.unlocked("admin"), "hard").ok();
    sign(&site.admin().passphrase("not the passphrase"), "hard").refused(403, "wrong_passphrase");
    sign(&site.admin().passphrase(PIN), "hard").refused(403, "wrong_passphrase");
    site.add_user("outsider");
    sign(&site.unlocked("outsider"), "hard").refused(403, "forbidden");
    sign(&site.ci, "hard").refused(403, "forbidden");

    // The token would answer "already logged in" to any PIN.
    let refusal = site.create("second", json!({"algorithm": "ed25519", "hsm_pin": "wrong"}));
    assert_eq!(refusal.json()["field"], "hsm_pin");
    assert!(refusal.refused(422, "invalid_input").contains("refused this PIN"));
    assert_eq!(site.hsm.private_keys().matches("Private Key Object").count(), 1);
    assert_eq!(site.signatures(), 1);
}

#[test]
fn grants_workloads_approvals_freezing_and_expiry_work_unchanged() {
    let (site, issuer) = (HsmSite::start(), Issuer::start());
    delete_key(&site, "release");
    site.generate("release", "ed25519");
    site.add_member("approver", true);
    site.trust(&issuer, json!({})).ok();
    let job = site.job(&issuer, &issuer.github());
    let admin = site.unlocked("admin");
    admin.put("/api/v1/keys/release/expiry", json!({"expires": "2099-01-01"})).ok();
    let gpg = Gpg::trusting(&site.public_key("release"));
    assert!(String::from_utf8(gpg.run(&["--list-keys"])).unwrap().contains("expires: 2099-01-01"));

    site.set_rules(json!({"approvals": 1, "operations": ["sign-data"]}));
    site.approve("approver", &waits(sign(&job, "release")), 1).ok();
    assert!(gpg.accepts_detached(&sign(&job, "release").ok().body, b"data"));
    admin.put("/api/v1/keys/release/frozen", json!({})).ok();
    sign(&job, "release").refused(403, "key_frozen");
}

#[test]
fn deleting_leaves_the_key_in_the_hsm_and_copies_say_what_they_lack() {
    let site = HsmSite::start();
    let token = site.generate("hard", "ed25519");
    let export = json!({"export_passphrase": "for the safe"});
    let refusal = site.unlocked("admin").post("/api/v1/keys/hard/export", export);
    assert!(refusal.refused(403, "forbidden").contains("is in the HSM main"));

    let (file, data) = (site.dir().join("backup"), site.dir().join("restored"));
    let mut restore = chancery();
    restore.arg("restore").arg(&file).arg("--data-dir").arg(&data);
    for command in [site.command().arg("backup").arg(&file), &mut restore] {
        let said =
            printed(&command.env("CHANCERY_BACKUP_PASSPHRASE", "for the safe").output().unwrap());
        assert!(said.contains("hard (in main). The backup does not hold their private"), "{said}");
    }
    let restored = Server::builder().unset("DATABASE_URL").set("DATA_DIR", data.display());
    let without = restored.clone().start();
    let refusal = sign(&without.anonymous().bearer(&token), "hard").refused(503, "unavailable");
    assert!(refusal.contains("--hsm main=URI"), "{refusal}");
    drop(without);
    let with = with_hsm(restored, &site.hsm, &SoftHsm::module()).start();
    sign(&with.anonymous().bearer(&token), "hard").ok();

    delete_key(&site, "hard");
    succeed(site.command().args(["purge", "--undelete-days", "0"]));
    site.generate("hard", "ed25519");
    let label = site.admin().get("/api/v1/keys/hard").string("hsm_key");
    assert!(label.starts_with("hard-"), "{label}");
    assert_eq!(site.hsm.private_keys().matches("Private Key Object").count(), 2);
}

#[test]
fn two_instances_share_one_hsm() {
    let hsm = SoftHsm::new();
    let shared = Site::builder().set("DATABASE_URL", NEW_POSTGRES).in_one_process();
    let site = Site::on(with_hsm(shared, &hsm, &SoftHsm::module()).start());
    let (other, site) = (site.settings.clone().start(), HsmSite { site, hsm });
    for key in ["first", "second"] {
        let token = site.generate(key, "ed25519");
        std::thread::scope(|scope| {
            for server in [&site.server, &other].repeat(8) {
                let ci = server.anonymous().bearer(&token);
                scope.spawn(move || sign(&ci, key).ok());
            }
        });
    }
    assert_eq!(site.signatures(), 32);
}

#[test]
fn the_client_creates_and_lists_with_a_pin_from_a_file_as_people_save_it() {
    let site = HsmSite::start();
    fs::write(site.dir().join("pin"), format!("\u{feff}{PIN}\r\n")).unwrap();
    let create = "key create hard --algorithm ed25519 --hsm MAIN --hsm-pin-file pin";
    assert!(succeed(&mut as_user(&site, "admin", create)).contains("hsm_key"));
    site.wait_until("ready");
    let listed = succeed(&mut as_user(&site, "admin", "hsm list"));
    assert_eq!(
        Vec::from_iter(listed.lines().nth(1).unwrap().split_whitespace()),
        ["main", "ready", "hard", "-"]
    );
    sign(&site.admin().passphrase(&passphrase("admin")), "hard").ok();
}

#[test]
fn what_an_hsm_cannot_do_is_refused_before_it_is_asked() {
    let site = HsmSite::start();
    for (fields, at_fault, cause) in [
        (json!({"hsm": "/usr/lib/evil.so"}), "hsm", "Choose from main"),
        (json!({"hsm": null}), "hsm", "Name the HSM"),
        (json!({"hsm_pin": null}), "hsm_pin", "user PIN"),
        (json!({"hsm_pin": "\n"}), "hsm_pin", "user PIN"),
        (json!({"exportable": true}), "exportable", "cannot be exported"),
        (json!({"algorithm": "mldsa87-ed448"}), "algorithm", "post-quantum"),
        (json!({"secret_key": "key"}), "secret_key", "vendor's tool"),
        (json!({"certificate": "key"}), "hsm_key", "label"),
        (json!({"hsm_key": "old", "algorithm": "ed25519"}), "algorithm", "its own algorithm"),
        (json!({"hsm_key": "absent"}), "hsm_key", "no private key labelled \"absent\""),
    ] {
        let refusal = site.create("hard", fields);
        assert_eq!(refusal.json()["field"], at_fault);
        assert!(refusal.refused(422, "invalid_input").contains(cause), "{cause}");
    }
    site.create("hard", json!({"user_id": "two\nlines"})).refused(422, "invalid_key");
    assert!(!site.hsm.private_keys().contains("Private Key Object"));
}
