//! Adopting a key that is in the HSM already, with or without the certificate that it has.

use std::fs;

use base64::{Engine, prelude::BASE64_STANDARD};
use openssl::{bn::BigNum, pkey::PKey, rsa::RsaPrivateKeyBuilder};
use sequoia_openpgp::{Cert, crypto::mpi, packet::key::SecretKeyMaterial, parse::Parse};
use serde_json::json;

use super::HsmSite;
use crate::support::{
    commands::as_user,
    hsm::PIN,
    keys::delete_key,
    packages::{Gpg, RpmKeyring, sample_rpm},
    tools::succeed,
};

/// Puts the last part of one of GnuPG's RSA keys into the HSM, as a vendor's tool would.
fn move_in(site: &HsmSite, gpg: &Gpg, fingerprint: &str) {
    let cert = Cert::from_bytes(&gpg.export_secret(fingerprint, "")).unwrap();
    let key = cert.keys().secret().last().unwrap().key().clone();
    let (mpi::PublicKey::RSA { e, n }, SecretKeyMaterial::Unencrypted(secret)) =
        (key.mpis(), key.secret())
    else {
        panic!("not an RSA key in the clear")
    };
    let number = |bytes: &[u8]| BigNum::from_slice(bytes).unwrap();
    let rsa = secret.map(|secret| {
        let mpi::SecretKeyMaterial::RSA { d, p, q, u } = secret else { panic!("not RSA") };
        let [d, p, q, u] = [d, p, q, u].map(|it| move || number(it.value()));
        let exponent = |prime: BigNum| &d() % &(&prime - &number(&[1]));
        let builder = RsaPrivateKeyBuilder::new(number(n.value()), number(e.value()), d()).unwrap();
        let builder = builder.set_factors(q(), p()).unwrap();
        builder.set_crt_params(exponent(q()), exponent(p()), u()).unwrap().build()
    });
    let file = site.dir().join("key.pem");
    fs::write(&file, PKey::from_rsa(rsa).unwrap().private_key_to_pem_pkcs8().unwrap()).unwrap();
    let mut import = site.hsm.command("softhsm2-util");
    import.arg("--import").arg(file).args(["--token", "release keys", "--pin", PIN]);
    succeed(import.args(["--label", "old key", "--id", "0a0b"]));
}

fn public(gpg: &Gpg, fingerprint: &str) -> String {
    String::from_utf8(gpg.run(&["--armor", "--export", fingerprint])).unwrap()
}

#[test]
fn with_its_certificate_it_keeps_its_fingerprint_and_old_machines_accept_it() {
    let (site, gpg) = (HsmSite::start(), Gpg::empty());
    let fingerprint = gpg.generate("rsa2048", "sign", "");
    move_in(&site, &gpg, &fingerprint);
    let other = json!({"hsm_key": "old key", "certificate": site.public_key("release")});
    let refusal = site.create("old", other);
    assert_eq!(refusal.json()["field"], "certificate");
    assert!(refusal.refused(422, "invalid_key").contains("is no part of the public key"));

    let old = public(&gpg, &fingerprint);
    fs::write(
        site.dir().join("old.asc"),
        format!("\u{feff}Our key:\n\n{old}").replace('\n', "\r\n"),
    )
    .unwrap();
    let mut adopt = as_user(&site, "admin", "key create old --hsm main --certificate old.asc");
    let shown = succeed(adopt.args(["--hsm-key", "old key"]).env("CHANCERY_HSM_PIN", PIN));
    assert!(shown.contains(&fingerprint), "{shown}");
    let package = site.unlocked("admin").upload("/sign/rpm?key=old", sample_rpm()).ok().body;
    RpmKeyring::trusting(&old).assert_accepts(&package);
    let details = &site.audit("action=create-key")[0]["details"];
    assert_eq!((&details["origin"], &details["extractable"]), (&json!("adopted"), &json!("false")));
}

#[test]
fn a_subkey_signs_for_an_offline_primary_and_sha_1_is_repaired_on_request() {
    let (site, gpg) = (HsmSite::start(), Gpg::empty());
    let fingerprint = gpg.generate("ed25519", "cert", "");
    gpg.run(&["--passphrase", "", "--quick-add-key", &fingerprint, "rsa2048", "sign"]);
    move_in(&site, &gpg, &fingerprint);
    let binary = BASE64_STANDARD.encode(gpg.run(&["--export", &fingerprint]));
    let key = site.create("sub", json!({"hsm_key": "old key", "certificate": binary})).ok().json();
    assert!(key["fingerprint"] == fingerprint && key["signing_fingerprint"] != fingerprint);
    let signature = site.sign("sub", &site.token("admin", "sub")).ok().body;
    assert!(gpg.accepts_detached(&signature, b"data"));

    let (site, gpg) = (HsmSite::start(), Gpg::empty());
    fs::write(gpg.home().join("gpg.conf"), "cert-digest-algo SHA1\nallow-weak-key-signatures\n")
        .unwrap();
    let fingerprint = gpg.generate("rsa2048", "sign", "");
    move_in(&site, &gpg, &fingerprint);
    let mut weak = json!({"hsm_key": "old key", "certificate": public(&gpg, &fingerprint)});
    assert!(site.create("weak", weak.clone()).refused(422, "invalid_key").contains("`repair`"));
    weak["repair"] = json!(true);
    assert_eq!(site.create("weak", weak).ok().string("fingerprint"), fingerprint);
    site.assert_signs("weak", &site.token("admin", "weak"));
}

#[test]
fn without_one_it_gets_a_new_certificate() {
    let mut site = HsmSite::start();
    let kinds = [
        ("rsa:2048", "01"),
        ("EC:prime256v1", "02"),
        ("EC:secp384r1", "03"),
        ("EC:edwards25519", "04"),
    ];
    let tokens = kinds.map(|(kind, id)| {
        site.hsm.run(PIN, &["--keypairgen", "--key-type", kind, "--label", kind, "--id", id]);
        site.create(id, json!({"hsm_key": kind, "user_id": "Adopted <a@example.org>"})).ok();
        (id, site.token("admin", id))
    });
    site.site.server.restart();
    tokens.iter().for_each(|(key, token)| site.assert_signs(key, token));

    site.hsm.run(
        PIN,
        &["--keypairgen", "--key-type", "EC:prime256v1", "--label", "rsa:2048", "--id", "05"],
    );
    let refusal =
        site.create("which", json!({"hsm_key": "rsa:2048"})).refused(422, "invalid_input");
    assert!(refusal.contains("several keys with this label"), "{refusal}");
}

#[test]
fn the_pin_does_not_get_round_the_rules_of_a_key_that_the_vault_has() {
    let site = HsmSite::start();
    site.generate("guarded", "ed25519");
    let again = || site.create("twin", json!({"hsm_key": "guarded"}));
    assert!(again().refused(409, "already_exists").contains("as guarded"));
    let id = delete_key(&site, "guarded");
    again().ok();
    let undelete = site.admin().post(&format!("/api/v1/deleted-keys/{id}/undelete"), json!({}));
    assert!(undelete.refused(409, "already_exists").contains("as twin"));
}
