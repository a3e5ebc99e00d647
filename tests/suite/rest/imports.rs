//! Keys from other tools: what we publish of them, and what rpm makes of that.

use std::fs;

use serde_json::json;

use crate::support::{
    http::Reply,
    packages::{Gpg, RpmKeyring, file_with, sample_rpm},
    server::{Server, passphrase},
    tools::{succeed, tool},
};

fn import(server: &Server, name: &str, secret_key: &str, repair: bool) -> Reply {
    let key = json!({"name": name, "passphrase": passphrase("admin"), "secret_key": secret_key,
        "repair": repair});
    server.admin().post("/api/v1/keys", key)
}

fn assert_rpm_accepts(server: &Server, name: &str) {
    let ci = server.anonymous().bearer(&server.token("admin", name));
    let signed = ci.upload(&format!("/sign/rpm?key={name}"), sample_rpm()).ok().body;
    RpmKeyring::trusting(&server.public_key(name)).assert_accepts(&signed);
}

#[test]
fn a_repaired_sha1_key_keeps_its_encryption_subkey_and_rpm_imports_it() {
    let (server, gpg) = (Server::start(), Gpg::empty());
    let settings = "allow-weak-key-signatures\ncert-digest-algo SHA1\n";
    fs::write(gpg.home().join("gpg.conf"), settings).unwrap();
    let fingerprint = gpg.generate("rsa2048", "sign", "");
    gpg.run(&["--passphrase", "", "--quick-add-key", &fingerprint, "elg1024", "encr"]);
    import(&server, "old", &gpg.export_secret(&fingerprint, ""), true).ok();
    assert_rpm_accepts(&server, "old");
    let listed = Gpg::trusting(&server.public_key("old")).run(&["--with-colons", "--list-keys"]);
    assert!(String::from_utf8(listed).unwrap().contains("\nsub:"));
}

#[test]
fn a_key_from_sq_is_said_to_need_repair_and_rpm_imports_it_after_one() {
    let server = Server::start();
    let file = server.dir().join("sq.key");
    let generate = ["key", "generate", "--cipher-suite", "rsa3k", "--userid", "by sq", "--export"];
    succeed(tool("sq").args(generate).arg(&file));
    let secret = fs::read_to_string(file).unwrap();
    assert!(
        import(&server, "plain", &secret, false).ok().string("rpm_support").contains("`repair`")
    );
    let public = file_with(server.public_key("plain").as_bytes());
    let keyring = RpmKeyring::trusting(&server.add_key("other", "ed25519"));
    assert!(!keyring.rpm().arg("--import").arg(public.path()).output().unwrap().status.success());

    server.admin().delete("/api/v1/keys/plain").ok();
    let repaired = import(&server, "repaired", &secret, true).ok();
    assert!(repaired.string("rpm_support").contains("EL8 and later accept it"));
    assert_rpm_accepts(&server, "repaired");
}

#[test]
fn pasted_armor_may_have_no_break_spaces_and_a_version_5_key_is_named() {
    let (server, gpg) = (Server::start(), Gpg::empty());
    let fingerprint = gpg.generate("ed25519", "sign", "");
    let pasted =
        gpg.export_secret(&fingerprint, "").replace(' ', "\u{a0}").replace('\n', "\u{a0}\n");
    assert_eq!(import(&server, "pasted", &pasted, false).ok().string("fingerprint"), fingerprint);

    let mut packets = gpg.run(&["--export-secret-keys"]);
    assert_eq!(packets[2], 4, "the version follows a header of two bytes");
    packets[2] = 5;
    let body = openssl::base64::encode_block(&packets);
    let armored = format!(
        "-----BEGIN PGP PRIVATE KEY BLOCK-----\n\n{body}\n-----END PGP PRIVATE KEY BLOCK-----\n"
    );
    let said = import(&server, "five", &armored, false).string("detail");
    assert!(said.contains("version 5") && !said.contains("export it again"), "{said}");
}
