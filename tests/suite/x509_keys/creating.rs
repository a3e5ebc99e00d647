//! Generating an X.509 key, in the vault and in an HSM.

use chancery::formats::x509::parse_subject;
use proptest::prelude::*;

use super::*;
use crate::{
    hsm::HsmSite,
    support::{hsm::PIN, site::Site, tools::seeded},
};

#[test]
fn a_new_key_has_a_self_signed_certificate_for_code_signing() {
    let server = Server::start();
    let subject = r"CN=Exämple Secure Boot, O=Example\, Inc, C=DE";
    for (name, algorithm) in [("rsa", "rsa2048"), ("curve", "nistp256")] {
        let key =
            create(&server, name, json!({"algorithm": algorithm, "subject": subject})).ok().json();
        assert_eq!(
            [&key["format"], &key["algorithm"], &key["user_id"]],
            ["x509", algorithm, subject]
        );
        assert_eq!(key["expires"], Value::Null);
        let shown = published(&server, name);
        for part in [
            "CN=Exämple Secure Boot, O=Example, Inc",
            "CA:FALSE",
            "Digital Signature",
            "Code Signing",
        ] {
            assert!(shown.contains(part), "{shown}");
        }
        let strictly = "verify -x509_strict -check_ss_sig";
        openssl(server.dir(), &format!("{strictly} -CAfile {name}.crt {name}.crt"));
        assert_holds_its_key(&server, name);

        let public = server.anonymous().get(&format!("/keys/{name}.pub")).ok().body;
        let der = ::openssl::pkey::PKey::public_key_from_pem(&public).unwrap().public_key_to_der();
        assert_eq!(key["fingerprint"], hex::encode_upper(::openssl::sha::sha256(&der.unwrap())));
    }
}

#[test]
fn what_does_not_suit_the_format_is_refused_by_its_field() {
    let site = Site::start();
    for (field, more) in [
        ("algorithm", json!({"algorithm": "ed25519"})),
        ("algorithm", json!({"algorithm": "mldsa65-ed25519"})),
        ("user_id", json!({"user_id": "Example"})),
        ("subject", json!({"subject": "CN=Example, Inc"})),
        ("subject", json!({"subject": "XY=Example"})),
        ("subject", json!({"subject": "CN=Example, C=Germany"})),
        ("subject", json!({"subject": "CN=a\nb"})),
        ("subject", json!({"subject": "/"})),
        ("subject", json!({"subject": "CN=Example", "format": "openpgp"})),
        ("format", json!({"operations": ["sign-rpm"]})),
    ] {
        let reply = create(&site, "boot", more.clone());
        assert_eq!((reply.status, reply.string("field").as_str()), (422, field), "{more}");
    }
    create(&site, "boot", json!({"algorithm": "nistp256"})).ok();
    let refusal = |reply: Reply| reply.refused(422, "wrong_key_format");
    assert!(refusal(site.anonymous().get("/keys/boot.asc")).contains("/keys/boot.crt"));
    assert!(refusal(site.anonymous().get("/keys/release.pub")).contains("/keys/release.asc"));
    let admin = site.unlocked("admin");
    assert!(refusal(admin.upload("/sign/data?key=boot", "data")).contains("needs an OpenPGP key"));
    refusal(
        admin.post("/api/v1/keys/boot/tokens", json!({"name": "ci", "operations": ["sign-rpm"]})),
    );
    refusal(admin.post("/api/v1/keys/release/certificate-request", json!({})));
    refusal(admin.get("/api/v1/keys/boot/revocation"));
}

#[test]
fn a_key_is_generated_in_an_hsm_or_adopted_from_one() {
    let site = HsmSite::start();
    for (name, algorithm) in [("rsa", "rsa2048"), ("curve", "nistp256")] {
        site.create(name, json!({"format": "x509", "algorithm": algorithm})).ok();
        published(&site, name);
        openssl(site.dir(), &format!("verify -check_ss_sig -CAfile {name}.crt {name}.crt"));
        assert_holds_its_key(&site, name);
    }
    site.create("unmade", json!({"format": "x509", "subject": "C=Germany"}))
        .refused(422, "invalid_input");
    assert!(!site.hsm.private_keys().contains("unmade"));

    for (label, id, kind) in [("old", "01", "EC:prime256v1"), ("edwards", "02", "EC:edwards25519")]
    {
        site.hsm.run(PIN, &["--keypairgen", "--key-type", kind, "--label", label, "--id", id]);
    }
    let adopt = |label: &str, more| {
        site.create(label, with(json!({"format": "x509", "hsm_key": label}), more))
    };
    assert!(adopt("edwards", json!({})).refused(422, "invalid_key").contains("RSA"));
    let other = site.anonymous().get("/keys/curve.crt").text();
    assert!(
        adopt("old", json!({"certificate": other}))
            .refused(422, "invalid_input")
            .contains("this key")
    );
    adopt("old", json!({"subject": "Adopted"})).ok();
    assert_holds_its_key(&site, "old");

    make_cas(site.dir());
    let chain = json!({"certificate": issued(site.dir(), "old", "-days 20")});
    site.unlocked("admin").put("/api/v1/keys/old/certificate", chain).ok();
    assert!(published(&site, "old").contains("Issuer: CN=Issuing"));
    assert_holds_its_key(&site, "old");
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_subject_holds_the_values_that_were_typed(
        values in prop::collection::vec(r"[a-zé][a-z,/=\\ ]{0,20}[a-zé]", 1..4),
        with_slashes: bool,
    ) {
        let escaped = |value: &String| value.replace('\\', r"\\").replace(',', r"\,").replace('/', r"\/");
        let parts = Vec::from_iter(values.iter().map(|value| format!("OU={}", escaped(value))));
        let typed = if with_slashes { format!("/{}", parts.join("/")) } else { parts.join(", ") };
        let name = parse_subject(&typed).unwrap();
        prop_assert_eq!(Vec::from_iter(name.entries().map(|it| it.data().to_string().unwrap())), values);
    }

    #[test]
    fn any_subject_that_is_taken_has_a_part(typed in r"[CNO=,/\\ aé]{0,12}") {
        prop_assert!(parse_subject(&typed).map_or(true, |name| name.entries().count() > 0));
    }
}
