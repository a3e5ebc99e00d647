//! Exporting a private key.

use serde_json::json;

use super::{client, with_exportable_key};
use crate::support::{
    http::Reply,
    packages::{Gpg, file_with},
    server::{Server, passphrase},
};

fn export(server: &Server, key: &str, export_passphrase: &str) -> Reply {
    let body = json!({"passphrase": passphrase("admin"), "export_passphrase": export_passphrase});
    server.admin().post(&format!("/api/v1/keys/{key}/export"), body)
}

#[test]
fn an_exported_key_signs_in_gpg_with_its_passphrase_alone() {
    let server = with_exportable_key();
    let exported = file_with(client(&server, &["key", "export", "release"]).as_bytes());
    let (gpg, data) = (Gpg::empty(), file_with(b"data"));
    gpg.run(&["--import", exported.path().to_str().unwrap()]);
    let sign_with = |passphrase: &str| {
        let options = ["--pinentry-mode", "loopback", "--passphrase", passphrase, "-o", "-", "-b"];
        gpg.command().args(options).arg(data.path()).output().unwrap()
    };
    assert!(!sign_with(&passphrase("admin")).status.success());
    let signature = sign_with("for the safe").stdout;
    assert!(Gpg::trusting(&server.public_key("release")).accepts_detached(&signature, b"data"));
    assert_eq!(server.audit("action=export-key&outcome=ok").len(), 1);
}

#[test]
fn only_an_exportable_key_that_may_sign_is_exported_and_never_without_a_passphrase() {
    let server = with_exportable_key();
    server.add_key("kept", "ed25519");
    assert!(
        export(&server, "kept", "for the safe").refused(403, "forbidden").contains("exportable")
    );
    export(&server, "release", "").refused(422, "invalid_input");
    server.admin().patch("/api/v1/keys/release", json!({"disabled": true})).ok();
    export(&server, "release", "for the safe").refused(403, "key_disabled");
    assert_eq!(server.audit("action=export-key&outcome=refused").len(), 3);
}
