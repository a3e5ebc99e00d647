//! The Sign and Verify pages, without JavaScript.

use serde_json::json;

use crate::support::{
    http::Reply,
    packages::{Gpg, RpmKeyring, sample_rpm},
    server::{Server, passphrase},
    visitor::Visitor,
};

fn sign(admin: &Visitor, kind: &str, name: &str, content: &[u8]) -> Reply {
    let fields = [("key", "release"), ("kind", kind), ("passphrase", &passphrase("admin"))];
    admin.upload("/sign", "/sign", &fields, &[("file", name, content)])
}

fn verify(visitor: &Visitor, signature: &[u8], file: &[u8]) -> Reply {
    visitor.upload("/verify", "/verify", &[], &[("signature", "s", signature), ("file", "f", file)])
}

#[test]
fn each_kind_of_signature_is_accepted_outside_and_traced_to_its_audit_row() {
    let (server, _) = Server::with_token();
    let (admin, key) = (Visitor::signed_in(&server, "admin"), server.public_key("release"));
    let gpg = Gpg::trusting(&key);
    let traced = |signed: &Reply, signature: &[u8], file: &[u8]| {
        let row = format!("Row {} , by admin", signed.header("chancery-audit-id"));
        verify(&admin, signature, file).shows("Good signature.").shows(&row);
    };

    let package = sign(&admin, "rpm", "sample ü.rpm", &sample_rpm()).ok();
    assert!(package.header("content-disposition").ends_with("''sample%20%C3%BC.rpm"));
    RpmKeyring::trusting(&key).assert_accepts(&package.body);
    traced(&package, b"", &package.body);

    let text = sign(&admin, "text", "Release", b"- dash \r\nOrigin: Example\n").ok();
    assert!(gpg.clear_signed_text(&text.body).is_some());
    traced(&text, b"", &text.body);

    for (kind, size, suffix) in [("armored", 0, "data.asc"), ("binary", 5 << 20, "data.sig")] {
        let data = vec![7; size];
        let signature = sign(&admin, kind, "data", &data).ok();
        assert!(signature.header("content-disposition").ends_with(suffix));
        assert!(gpg.accepts_detached(&signature.body, &data));
        traced(&signature, &signature.body, &data);
    }
}

#[test]
fn a_file_that_cannot_be_signed_or_verified_is_refused_by_its_field() {
    let (server, _) = Server::with_token();
    let admin = Visitor::signed_in(&server, "admin");
    assert_eq!(sign(&admin, "rpm", "", b"").error_by("file"), "Choose a file.");
    assert_eq!(sign(&admin, "rpm", "a.rpm", b"<html>Not found</html>").status, 422);
    sign(&admin, "rpm", "a.rpm", &sample_rpm()[..2000]).error_by("file");
    assert!(verify(&admin, b"", b"plain text").error_by("file").contains("detached signature"));
    verify(&admin, b"not a signature", b"data").error_by("signature");
}

#[test]
fn verifying_tells_altered_unsigned_foreign_and_unrecorded_files_apart() {
    let (server, ci) = Server::with_token();
    let admin = Visitor::signed_in(&server, "admin");
    verify(&admin, b"", &sample_rpm()).shows("Not signed.");

    let signed = ci.upload("/sign/rpm?key=release", sample_rpm()).ok().body;
    let mut altered = signed.clone();
    *altered.last_mut().unwrap() ^= 1;
    verify(&admin, b"", &altered).shows("Bad signature.").lacks("Row ");
    let signature = ci.upload("/sign/data?key=release", "data").ok().body;
    verify(&admin, &signature, b"other data").shows("Bad signature.");

    let outsider = server.add_user("outsider");
    let found = &outsider.upload("/api/v1/verify", &signed).ok().json()["signatures"][0];
    let told = json!([found["verdict"], found["key"], found["recorded"], found["audit_row"]]);
    assert_eq!(told, json!(["good", "release", true, null]));

    server.sql("UPDATE audit SET content_sha256 = NULL");
    verify(&admin, b"", &signed).shows("Good signature.").shows("No record");
    server.admin().delete("/api/v1/keys/release").ok();
    verify(&admin, b"", &signed).shows("Not checked.").lacks("Good signature");
}
