//! No secret is left where it could be found.

use std::{fs, os::unix::fs::PermissionsExt};

use sequoia_openpgp::{Cert, packet::key::SecretKeyMaterial, parse::Parse, serialize::MarshalInto};
use serde_json::json;
use walkdir::WalkDir;

use crate::support::{
    packages::{Gpg, sample_rpm},
    server::{Server, passphrase, password},
};

/// A secret as it is, in hex, and in base64 at each of its three alignments.
fn spellings(secret: &[u8]) -> Vec<Vec<u8>> {
    let base64 = (0..3).map(|skip| {
        let rest = &secret[skip..];
        openssl::base64::encode_block(&rest[..rest.len() / 3 * 3]).into_bytes()
    });
    let plain = [secret.to_vec(), hex::encode(secret).into(), hex::encode_upper(secret).into()];
    plain.into_iter().chain(base64).collect()
}

fn private_scalar(armored: &str) -> Vec<u8> {
    let cert = Cert::from_bytes(armored).unwrap();
    let key = cert.primary_key().key().clone().parts_into_secret().unwrap();
    let key = key.decrypt_secret(&"protects the import".into()).unwrap();
    let SecretKeyMaterial::Unencrypted(secret) = key.secret() else { panic!("still encrypted") };
    secret.map(|numbers| numbers.to_vec().unwrap())[4..].to_vec()
}

#[test]
fn the_database_data_directory_logs_and_errors_hold_no_secret() {
    let (mut server, gpg) = (Server::start(), Gpg::empty());
    let fingerprint = gpg.generate("ed25519", "sign", "protects the import");
    let armored = gpg.export_secret(&fingerprint, "protects the import");
    let import = json!({
        "name": "release",
        "passphrase": passphrase("admin"),
        "secret_key": armored,
        "secret_key_passphrase": "protects the import",
    });
    server.admin().post("/api/v1/keys", import.clone()).ok();
    let builder = server.add_user("builder").passphrase(&passphrase("builder"));
    server.grant("release", "builder", false);
    let token = server.token("builder", "release");
    server.anonymous().bearer(&token).upload("/sign/rpm?key=release", sample_rpm()).ok();
    builder.upload("/sign/data?key=release", vec![0; 2 << 20]).ok();

    let (anonymous, admin) = (server.anonymous(), server.admin());
    let mistakes = [
        admin.post("/api/v1/keys", import),
        admin.post("/api/v1/users", json!({"name": "x", "admin": password("builder")})),
        admin.post("/api/v1/users", json!({"name": password("builder")})),
        admin.post("/api/v1/keys", json!({"name": "x", "passphrase": "", "algorithm": token})),
        admin.passphrase("a mistyped passphrase").upload("/sign/data?key=release", "x"),
        anonymous.basic("admin", "a mistyped password").get("/api/v1/users"),
        anonymous.basic("password-in-the-name-field", "").get("/api/v1/users"),
        anonymous.bearer(&format!("{token}0")).upload("/sign/data?key=release", "x"),
        anonymous.upload(&format!("/sign/data?key=release&token={token}"), "x"),
        anonymous.get(&format!("/{token}")),
    ];
    assert!(mistakes.iter().all(|reply| reply.status >= 400));

    let mut places: Vec<(String, Vec<u8>)> = vec![
        ("the errors".into(), mistakes.iter().flat_map(|reply| reply.body.clone()).collect()),
        ("the tables".into(), server.dump(|_| true).concat().into()),
    ];
    // Killed and not stopped, so that the write-ahead log is searched too.
    server.process.kill();
    for file in WalkDir::new(server.dir()).into_iter().map(Result::unwrap) {
        if file.path().is_file() {
            places.push((file.path().display().to_string(), fs::read(file.path()).unwrap()));
        }
    }
    let holds =
        |place: &[u8], wanted: &[u8]| place.windows(wanted.len()).any(|seen| seen == wanted);
    assert!(holds(&places[1].1, fingerprint.as_bytes()), "the search sees nothing");
    assert!(server.process.log().contains("/sign/rpm"), "the log is empty");

    let token_secret = token.rsplit('_').next().unwrap();
    let mut secrets = vec![private_scalar(&armored), hex::decode(token_secret).unwrap()];
    secrets.extend(
        ["admin", "builder"]
            .into_iter()
            .flat_map(|user| [password(user), passphrase(user)])
            .map(String::into_bytes),
    );
    let typed = [
        "protects the import",
        "a mistyped passphrase",
        "a mistyped password",
        "password-in-the-name-field",
        "PGP PRIVATE KEY",
        armored.lines().nth(4).unwrap(),
    ];
    secrets.extend(typed.map(Vec::from));
    for spelling in secrets.iter().flat_map(|secret| spellings(secret)) {
        for (name, place) in &places {
            assert!(
                !holds(place, &spelling),
                "{name} holds {}",
                String::from_utf8_lossy(&spelling)
            );
        }
    }
}

#[test]
fn the_data_directory_is_the_owners_alone() {
    let (server, ci) = Server::with_token();
    ci.upload("/sign/data?key=release", vec![0; 2 << 20]).ok();
    for entry in WalkDir::new(server.data_dir()).into_iter().map(Result::unwrap) {
        let mode = fs::metadata(entry.path()).unwrap().permissions().mode();
        assert_eq!(mode & 0o077, 0, "{} has mode {mode:o}", entry.path().display());
    }
}
