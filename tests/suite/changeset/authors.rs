//! The author list, as people write and save it.

use std::fs;

use chancery::changeset::Authors;
use serde_json::json;

use super::site::{BUILDER, Site, refused};
use crate::support::{pki::Party, server::Server, tools::succeed};

#[test]
fn a_certificate_can_speak_for_a_user_other_than_its_common_name() {
    let site = Site::chained();
    site.set_authors(&format!("Chancery-User: bé\n{}", site.builder.certificate.pem()));
    let copy = site.checkout("copy");
    copy.add("file", "text");
    refused(copy.committing(BUILDER).arg("-mAdd"), "--username bé");
    succeed(copy.signing_with(BUILDER, "bé").arg("-mAdd"));
    site.assert_sound();
}

#[test]
fn an_author_removed_in_the_portal_verifies_old_revisions_and_signs_no_new_ones() {
    let (site, server) = (Site::chained(), Server::start());
    let admin = server.admin();
    let export = || site.set_authors(&admin.get("/api/v1/authors.pem").ok().text());
    let author = json!({"pem": site.builder.certificate.pem(), "purpose": "author"});
    admin.post("/api/v1/certificates", author).ok();
    export();
    site.commit_files(1..=1);

    let listed = admin.get("/api/v1/certificates").items();
    admin.delete(&format!("/api/v1/certificates/{}", listed[0]["id"].as_str().unwrap())).ok();
    export();
    site.assert_sound();
    let copy = site.checkout("copy");
    copy.add("file", "text");
    refused(copy.committing(BUILDER).arg("-mAdd"), "revoked");
}

#[test]
fn a_list_gives_the_same_verdict_however_it_was_saved() {
    let site = Site::chained();
    site.commit_files(1..=1);
    let (other, own) = (site.ca.certificate.pem(), site.builder.certificate.pem());
    let revoked = format!("Chancery-Revoked: 2001-01-01T00:00:00Z\n{own}");
    let utf16 =
        |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let saved: [(Vec<u8>, &str); 8] = [
        (site.builder.certificate.der().to_vec(), "ok"),
        (
            format!("Our authors: two\n{}{own}{}", other.trim_end(), site.builder.key_pem()).into(),
            "ok",
        ),
        (format!("\u{feff}{revoked}").replace('\n', "\r\n").into(), "revoked"),
        (
            format!(
                "{other}\u{feff}{}",
                revoked.to_owned().replace("Chancery-Revoked", "chancery-revoked")
            )
            .into(),
            "revoked",
        ),
        (format!("{}{revoked}", other.trim_end()).into(), "revoked"),
        (format!("{own}{revoked}").into(), "revoked"),
        (utf16(&revoked), "revoked"),
        (other.into(), "unknown-author"),
    ];
    for (index, (bytes, verdict)) in saved.into_iter().enumerate() {
        fs::write(site.path("authors.pem"), bytes).unwrap();
        assert_eq!(site.verdicts("repo", &[]), [verdict], "variant {index}");
    }
}

#[test]
fn a_crl_in_the_list_revokes() {
    let site = Site::chained();
    site.set_authors(&(site.builder.certificate.pem() + &site.ca.crl(&[&site.builder]).pem()));
    let copy = site.checkout("copy");
    copy.add("file", "text");
    refused(copy.committing(BUILDER).arg("-mAdd"), "revoked");
}

#[test]
fn a_revocation_that_cannot_be_understood_is_an_error() {
    let pem = Party::root("Authors CA").certificate.pem();
    let cases = [
        (format!("Chancery-Revokd: 2020-01-01\n{pem}"), "cannot use the line"),
        (format!("Chancery-Revoked: yesterday\n{pem}"), "is not a time"),
        (format!("Chancery-Revoked: 2020-01-01T10:00\n{pem}"), "is not a time"),
        (format!("{pem}Chancery-Revoked: 2020-01-01\n"), "ends before"),
        (format!("{pem}{}", &pem[..100]), "ends before"),
    ];
    for (text, words) in cases {
        let error = Authors::parse(text.as_bytes()).err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
    assert!(Authors::parse(b"").is_err());
}
