//! Revoking a key that has leaked.

use std::fs;

use chancery::protocol::Time;
use serde_json::json;

use super::{blocks, rotate};
use crate::support::{
    commands::{as_user, command},
    keys::delete_key,
    packages::{Gpg, RpmKeyring, file_with, sample_rpm},
    process::eventually,
    server::passphrase,
    signing::DATA,
    site::{KEY, RPM, Site, TEXT},
    tools::{fails, printed, succeed, tool},
};

/// Makes `release` a key whose primary stays with the GnuPG that is returned.
pub fn import_subkey(site: &Site) -> (Gpg, String) {
    let gpg = Gpg::empty();
    let fingerprint = gpg.generate("ed25519", "cert", "");
    gpg.run(&["--passphrase", "", "--quick-add-key", &fingerprint, "ed25519", "sign"]);
    let subkey = gpg.run(&["--passphrase", "", "--armor", "--export-secret-subkeys", &fingerprint]);
    let subkey = String::from_utf8(subkey).unwrap();
    let key = json!({"name": "release", "passphrase": passphrase("admin"), "secret_key": subkey});
    site.admin().post("/api/v1/keys", key).ok();
    (gpg, fingerprint)
}

fn verdict_of_gpg(site: &Site, signature: &[u8]) -> String {
    let (gpg, files) =
        (Gpg::trusting(&site.public_key("release")), [signature, b"data"].map(file_with));
    let mut verify = gpg.command();
    printed(
        &verify
            .args(["--status-fd", "1", "--verify"])
            .args(files.iter().map(|it| it.path()))
            .output()
            .unwrap(),
    )
}

#[test]
fn one_step_publishes_the_revocation_and_lists_what_was_signed_since() {
    let site = Site::start();
    let signature = site.ci.upload(DATA, "data").ok().body;
    let before =
        site.audit("action=sign-data")[0]["time"].as_str().unwrap().parse::<Time>().unwrap();
    eventually("the next second", || (Time::now() > before).then_some(()));
    site.ci.upload(TEXT, "text\n").ok();
    fs::write(site.dir().join("a.rpm"), site.ci.upload(RPM, sample_rpm()).ok().body).unwrap();
    site.ci.upload(RPM, "no package").refused(422, "corrupt_rpm");
    site.admin().put(&format!("{KEY}/frozen"), json!({})).ok();

    let revoke = format!("key compromised release --since {}", before.plus(1));
    assert!(fails(2, &mut as_user(&site, "admin", &revoke)).contains("--yes"));
    let listed = succeed(as_user(&site, "admin", &revoke).arg("--yes"));
    assert_eq!(listed.lines().count(), 3, "{listed}");
    assert!(listed.contains("sample-1.0-1.noarch") && listed.contains("sign-text"), "{listed}");
    let all =
        site.unlocked("admin").put(&format!("{KEY}/revoked"), json!({"since": "7d"})).ok().json();
    assert_eq!(all["signed"]["items"].as_array().unwrap().len(), 3);

    assert!(verdict_of_gpg(&site, &signature).contains("REVKEYSIG"));
    fs::write(site.dir().join("data.sig"), &signature).unwrap();
    fs::write(site.dir().join("file"), "data").unwrap();
    let mut as_gpg = command(&site, "gpg --verify data.sig -");
    assert!(
        fails(1, as_gpg.stdin(fs::File::open(site.dir().join("file")).unwrap()))
            .contains("REVKEYSIG")
    );
    assert!(fails(1, &mut command(&site, "verify a.rpm")).contains("the key is revoked"));

    let admin = site.unlocked("admin");
    admin.delete(&format!("{KEY}/frozen")).ok();
    site.ci.upload(DATA, "data").refused(403, "key_revoked");
    admin.put(&format!("{KEY}/expiry"), json!({"expires": null})).refused(403, "key_revoked");
}

#[test]
fn a_revoked_key_has_a_successor_that_it_does_not_certify() {
    let site = Site::start();
    let revoke =
        |since| site.unlocked("admin").put(&format!("{KEY}/revoked"), json!({"since": since}));
    let old = site.ci.upload(RPM, sample_rpm()).ok().body;
    revoke("2099-01-01").refused(422, "invalid_input");
    revoke("1h").ok();
    site.admin().put(&format!("{KEY}/frozen"), json!({})).ok();
    assert_eq!(rotate(&site, "admin", json!({})).ok().json()["certified"], false);
    let both = site.public_key("release");
    assert_eq!(blocks(&both), 2);
    let package = site.unlocked("admin").upload("/sign/rpm?key=next", sample_rpm()).ok().body;
    let machine = RpmKeyring::trusting(&both);
    machine.assert_accepts(&package);
    assert!(machine.accepts(&old), "the manual warns that this rpm ignores a revocation");
}

#[test]
fn an_offline_primary_is_revoked_by_the_certificate_that_gnupg_keeps() {
    let site = Site::start();
    let others = site.admin().get(&format!("{KEY}/revocation")).ok().text();
    delete_key(&site, "release");
    let (gpg, fingerprint) = import_subkey(&site);
    let (admin, route) = (site.unlocked("admin"), format!("{KEY}/revoked"));
    assert!(admin.put(&route, json!({})).refused(422, "invalid_input").contains("--gen-revoke"));
    for (wrong, cause) in
        [(others, "does not revoke this key"), (site.public_key("release"), "not a revocation")]
    {
        assert!(
            admin
                .put(&route, json!({"certificate": wrong}))
                .refused(422, "invalid_key")
                .contains(cause)
        );
    }
    let (answers, mut ask) = (file_with(b"y\n2\n\ny\n"), tool("gpg"));
    ask.env("GNUPGHOME", gpg.home()).args(["--no-tty", "--armor", "--command-file"]);
    let superseded = succeed(ask.arg(answers.path()).args(["--gen-revoke", &fingerprint]));
    let refusal = admin.put(&route, json!({"certificate": superseded})).refused(422, "invalid_key");
    assert!(refusal.contains("has been compromised"), "{refusal}");
    let signature = admin.upload(DATA, "data").ok().body;

    let kept = gpg.home().join(format!("openpgp-revocs.d/{fingerprint}.rev"));
    succeed(as_user(&site, "admin", "key compromised release --yes --certificate").arg(kept));
    assert!(verdict_of_gpg(&site, &signature).contains("REVKEYSIG"));
}
