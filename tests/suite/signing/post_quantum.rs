//! Version 6 and post-quantum keys, judged by rpm-rs and by Sequoia's own verifier.

use std::{fs, io, time::SystemTime};

use sequoia_openpgp::{
    Cert, KeyHandle, Profile,
    cert::{CertBuilder, CipherSuite},
    parse::{
        Parse,
        stream::{
            DetachedVerifierBuilder, MessageLayer, MessageStructure, VerificationHelper,
            VerifierBuilder,
        },
    },
    policy::StandardPolicy,
    serialize::SerializeInto,
};
use serde_json::json;

use crate::{
    formats::craft::Parts,
    support::{
        commands::command,
        keys::delete_key,
        packages::{RpmKeyring, sample_rpm},
        rpm_rs,
        server::passphrase,
        site::Site,
        tools::{fails, succeed},
        visitor::Visitor,
    },
};

struct Trusting(Cert);

impl VerificationHelper for Trusting {
    fn get_certs(&mut self, _: &[KeyHandle]) -> sequoia_openpgp::Result<Vec<Cert>> {
        Ok(vec![self.0.clone()])
    }

    fn check(&mut self, structure: MessageStructure) -> sequoia_openpgp::Result<()> {
        let is_good =
            |layer| matches!(layer, MessageLayer::SignatureGroup { results } if results[0].is_ok());
        if structure.into_iter().any(is_good) {
            Ok(())
        } else {
            Err(io::Error::other("bad").into())
        }
    }
}

#[track_caller]
fn assert_signs_everything(site: &Site, key: &str) {
    let (admin, public, policy) =
        (site.unlocked("admin"), site.public_key(key), StandardPolicy::new());
    let sign = |kind: &str, input: &[u8]| {
        admin.upload(&format!("/sign/{kind}?key={key}"), input).ok().body
    };
    let trusting = || Trusting(Cert::from_bytes(&public).unwrap());
    let (data, text, package) =
        (sign("data", b"data"), sign("text", b"- text\n"), sign("rpm", &sample_rpm()));
    let verifier = DetachedVerifierBuilder::from_bytes(&data).unwrap();
    verifier.with_policy(&policy, None, trusting()).unwrap().verify_bytes(b"data").unwrap();
    let verifier =
        VerifierBuilder::from_bytes(&text).unwrap().with_policy(&policy, None, trusting());
    assert_eq!(io::read_to_string(verifier.unwrap()).unwrap().trim_end(), "- text");
    // rpm-rs reads no key that has Ed448 alone.
    assert!(key == "ed448" || rpm_rs::accepts(&package, &public), "{key}");
    assert_ne!(sign("data", b"data"), data, "each has its own salt");

    for (name, bytes) in
        [("file", &b"data"[..]), ("file.sig", &data), ("text.asc", &text), ("a.rpm", &package)]
    {
        fs::write(site.dir().join(name), bytes).unwrap();
    }
    succeed(&mut command(site, &format!("verify --key {key} file text.asc a.rpm")));
    let checked = admin.upload("/api/v1/verify", &package).ok().json();
    assert_eq!(
        (&checked["signatures"][0]["key"], &checked["signatures"][0]["recorded"]),
        (&json!(key), &json!(true))
    );
    // The first byte to change is in the curve's part, and the second in ML-DSA's, if it has one.
    for place in [120, data.len() - 40] {
        let mut changed = data.clone();
        changed[place] ^= 1;
        fs::write(site.dir().join("file.sig"), changed).unwrap();
        fails(1, &mut command(site, &format!("verify --key {key} file")));
    }
}

#[test]
fn generated_keys_sign_everything_also_once_extended_and_moved() {
    let site = Site::start();
    for name in ["mldsa65-ed25519", "mldsa87-ed448"] {
        let key = json!({"name": name, "algorithm": name, "passphrase": passphrase("admin"), "exportable": true});
        let key = site.admin().post("/api/v1/keys", key).ok().json();
        assert_eq!(
            (key["algorithm"].as_str(), key["fingerprint"].as_str().unwrap().len()),
            (Some(name), 64)
        );
        let (admin, path) = (site.unlocked("admin"), format!("/api/v1/keys/{name}"));
        admin.put(&format!("{path}/expiry"), json!({"expires": "2099-01-01"})).ok();
        let file = admin
            .post(&format!("{path}/export"), json!({"export_passphrase": "for the safe"}))
            .ok()
            .text();
        delete_key(&site, name);
        let import = json!({
            "name": name, "passphrase": passphrase("admin"),
            "secret_key": file, "secret_key_passphrase": "for the safe",
        });
        assert_eq!(
            admin.post("/api/v1/keys", import).ok().string("expires"),
            "2099-01-01T00:00:00Z"
        );
        assert_signs_everything(&site, name);
        let page = Visitor::signed_in(&site, "admin").get(&format!("/key/{name}"));
        page.shows("ML-DSA needs rpm 6").shows("GnuPG cannot read it");
        let id = &key["fingerprint"].as_str().unwrap()[..16];
        Visitor::signed_in(&site, "admin").get(&format!("/keys?search={id}")).shows(id);
    }
}

#[test]
fn version_6_keys_made_elsewhere_are_imported() {
    let site = Site::start();
    let suites =
        [CipherSuite::Cv25519, CipherSuite::Cv448, CipherSuite::P256, CipherSuite::MLDSA65_Ed25519];
    for (suite, name) in suites.into_iter().zip(["ed25519", "ed448", "nistp256", "mldsa65-ed25519"])
    {
        let builder =
            CertBuilder::new().set_profile(Profile::RFC9580).unwrap().set_cipher_suite(suite);
        let created = SystemTime::now() - std::time::Duration::from_secs(3600);
        let builder = builder.set_creation_time(created).add_userid("Release").add_signing_subkey();
        let file = builder.generate().unwrap().0.as_tsk().armored().to_vec().unwrap();
        let import = json!({
            "name": name, "passphrase": passphrase("admin"), "expires": "2099-01-01",
            "secret_key": String::from_utf8(file).unwrap(),
        });
        assert_eq!(site.admin().post("/api/v1/keys", import).ok().string("algorithm"), name);
        assert_signs_everything(&site, name);
    }
}

#[test]
fn rpm_4_is_never_shown_a_version_6_signature() {
    let site = Site::start();
    site.add_key("pq", "mldsa65-ed25519");
    let (admin, old) = (site.unlocked("admin"), Parts::of(&sample_rpm()).old().build());
    let package = admin.upload("/sign/rpm?key=pq", sample_rpm()).ok().body;
    let details = RpmKeyring::trusting(&site.public_key("release")).details(&package);
    assert!(details.contains("digest: OK") && !details.contains("Signature"), "{details}");
    assert!(admin.upload("/sign/rpm?key=pq", &package).ok().body == package);
    for (flags, package) in [("&payload_signature=true", sample_rpm()), ("", old)] {
        let refusal =
            admin.upload(&format!("/sign/rpm?key=pq{flags}"), package).refused(422, "corrupt_rpm");
        assert!(refusal.contains("use a version 4 key"), "{refusal}");
    }
}
