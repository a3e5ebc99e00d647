//! The export: fetching it, and verifying it far from the server.

use std::{fs, process::Command};

use chancery::{
    protocol::{Time, ops::audit::Event},
    vault::{audit::append, db::Db},
};

use super::{download, proof, verdict, with_rows};
use crate::support::{
    server::{Server, password},
    tools::{chancery, printed, succeed},
};

fn verifying(server: &Server, export: &str) -> Command {
    fs::write(server.dir().join("edited"), export).unwrap();
    let mut command = chancery();
    command.args(["audit", "verify", "edited"]).current_dir(server.dir());
    command
}

#[test]
fn the_client_fetches_a_checkpoint_and_an_export_of_many_parts() {
    let server = Server::start();
    let client = |arguments: &[&str]| {
        let mut command = chancery();
        command.arg("audit").args(arguments).current_dir(server.dir());
        command.env("CHANCERY_URL", &server.url).env("CHANCERY_USER", "admin");
        command.env("CHANCERY_PASSWORD", password("admin"));
        command
    };
    succeed(&mut client(&["checkpoint", "kept"]));
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let db = Db::connect(&server.database()).await.unwrap();
        let tx = db.begin().await.unwrap();
        for _ in 0..2100 {
            append(&tx, Time::now(), Event::default()).await.unwrap();
        }
        tx.commit().await.unwrap();
        db.close().await;
    });
    succeed(&mut client(&["export", "log"]));
    let proof = proof(&mut client(&["verify", "log", "--checkpoint", "kept"]));
    assert_eq!((&proof["last_row"], &proof["checkpoint"]["row"]), (&2101.into(), &2101.into()));
    assert_eq!(client(&["checkpoint", "kept"]).output().unwrap().status.code(), Some(2));
}

#[test]
fn each_edit_of_an_export_is_caught_at_its_row() {
    let server = with_rows();
    let kept = download(&server, "checkpoint", "checkpoint");
    let export = fs::read_to_string(download(&server, "export", "export")).unwrap();
    // Without its checkpoints, line N of an export is row N.
    let honest: Vec<_> =
        export.lines().filter(|it| !it.starts_with("{\"checkpoint")).map(str::to_owned).collect();
    let after = |edit: fn(&mut Vec<String>)| {
        let mut lines = honest.clone();
        edit(&mut lines);
        let windows = format!("\u{feff}{}\r\n", lines.join("\r\n"));
        verdict(&proof(verifying(&server, &windows).arg("--checkpoint").arg(&kept)))
    };
    assert_eq!(after(|_| {}), "sound");
    assert_eq!(after(|lines| lines[8] = lines[8].replace("release", "testing")), "changed 8");
    assert_eq!(after(|lines| lines[8].truncate(30)), "changed 8");
    assert_eq!(after(|lines| drop(lines.remove(3))), "removed 3");
    assert_eq!(after(|lines| lines.swap(3, 6)), "reordered 3");
    assert_eq!(after(|lines| drop(lines.drain(9..=10))), "cut 9");
}

#[test]
fn a_file_that_is_not_a_whole_export_is_refused_with_the_cause() {
    let server = with_rows();
    let export = fs::read_to_string(download(&server, "export", "export")).unwrap();
    let cases = [
        (&export[..export.len() / 2], "lacks its last line"),
        ("id,time,user\n", "not a whole-log export"),
        ("", "not a whole-log export"),
        ("{\"chancery_audit_export\":2}\n", "newer Chancery"),
    ];
    for (text, words) in cases {
        let output = verifying(&server, text).output().unwrap();
        assert!(
            output.status.code() == Some(1) && printed(&output).contains(words),
            "{}",
            printed(&output)
        );
    }
}
