//! Making checkpoints: their signature, their key, and several instances on one database.

use std::{fs, os::unix::fs::PermissionsExt};

use chancery::vault::db::Location;

use super::{audit, download, last_row, proof, verdict, with_rows};
use crate::support::{
    server::Server,
    tools::{printed, succeed, tool},
};

#[test]
fn openssl_accepts_a_checkpoint_over_the_documented_text() {
    let server = with_rows();
    let checkpoint = server.admin().get("/api/v1/audit/checkpoint").ok();
    let field = |name| checkpoint.string(name);
    assert_eq!(field("hash"), server.audit("")[0]["hash"]);
    let files = [
        (
            "text",
            format!(
                "chancery audit checkpoint 1\nrow 10\nhash {}\ntime {}\n",
                field("hash"),
                field("time")
            ),
        ),
        (
            "key",
            format!(
                "-----BEGIN PUBLIC KEY-----\n{}\n-----END PUBLIC KEY-----\n",
                field("public_key")
            ),
        ),
        ("base64", field("signature")),
    ];
    for (name, text) in files {
        fs::write(server.dir().join(name), text).unwrap();
    }
    for arguments in [
        "base64 -d -A -in base64 -out signature",
        "pkeyutl -verify -pubin -inkey key -rawin -in text -sigfile signature",
    ] {
        succeed(tool("openssl").args(arguments.split(' ')).current_dir(server.dir()));
    }
}

#[test]
fn the_key_is_the_owners_alone_and_lasts_through_a_restart() {
    let mut server = Server::start();
    let key =
        |server: &Server| server.admin().get("/api/v1/audit/checkpoint").ok().string("public_key");
    let before = key(&server);
    server.restart();
    server.add_user("builder");
    assert_eq!(key(&server), before);
    let mode = fs::metadata(server.data_dir().join("audit.key")).unwrap().permissions().mode();
    assert_eq!(mode & 0o077, 0);
}

#[test]
fn the_log_is_signed_without_anyone_asking() {
    let server = Server::start();
    let deadline = std::time::Instant::now() + std::time::Duration::from_secs(120);
    while proof(&mut audit(&server, "verify"))["checkpoint"]["row"] != 1 {
        assert!(std::time::Instant::now() < deadline);
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
}

#[test]
fn each_of_two_instances_proves_the_whole_log_with_its_own_key() {
    let first = with_rows();
    let url = match first.database() {
        Location::Postgres(url) => url.expose().to_owned(),
        Location::Sqlite(path) => format!("sqlite://{}", path.display()),
    };
    let second = Server::builder().set("DATABASE_URL", &url).start();
    let verify = |server: &Server| {
        let mut command = audit(server, "verify");
        command.env("CHANCERY_DATABASE_URL", &url);
        command
    };
    let kept = download(&second, "checkpoint", "checkpoint");
    first.add_user("builder");
    second.add_user("release-manager");
    let keys = [&first, &second].map(|server| {
        let key = server.admin().get("/api/v1/audit/checkpoint").ok().string("public_key");
        let checkpoint = &proof(&mut verify(server))["checkpoint"];
        assert_eq!(
            (&checkpoint["row"], &checkpoint["public_key"]),
            (&last_row(&first).into(), &key.clone().into())
        );
        key
    });
    assert_ne!(keys[0], keys[1]);

    // With the URL alone no key is trusted, until a checkpoint brings one.
    let elsewhere = || {
        let mut command = verify(&first);
        command.env("CHANCERY_DATA_DIR", first.dir().join("nowhere"));
        command
    };
    assert!(succeed(&mut elsewhere()).contains("the hash chain alone"));
    assert_eq!(proof(elsewhere().arg("--checkpoint").arg(kept))["checkpoint"]["row"], 12);
}

#[test]
fn a_checkpoint_works_however_it_was_saved_and_not_once_it_is_altered() {
    let server = with_rows();
    let path = download(&server, "checkpoint", "checkpoint");
    let mut checkpoint: serde_json::Value =
        serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    let windows = format!("\u{feff}{checkpoint:#}\n").replace('\n', "\r\n");
    for bytes in [windows.encode_utf16().flat_map(u16::to_le_bytes).collect(), windows.into_bytes()]
    {
        fs::write(&path, bytes).unwrap();
        assert_eq!(
            verdict(&proof(audit(&server, "verify").arg("--checkpoint").arg(&path))),
            "sound"
        );
    }
    checkpoint["row"] = 9.into();
    fs::write(&path, checkpoint.to_string()).unwrap();
    let output = audit(&server, "verify").arg("--checkpoint").arg(&path).output().unwrap();
    assert!(!output.status.success() && printed(&output).contains("was altered"));
    server.admin().post("/api/v1/audit/verify", checkpoint).refused(422, "invalid_input");
}
