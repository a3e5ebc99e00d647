//! Edits of the audit table, each caught at its row: by the command, by the API and in an export.

use std::fs;

use super::{audit, download, last_row, proof, rehash, verdict, with_rows};
use crate::support::{
    server::Server,
    tools::{chancery, printed, succeed},
};

#[track_caller]
pub(super) fn assert_verdict(server: &Server, expected: &str) {
    assert_eq!(verdict(&proof(&mut audit(server, "verify"))), expected);
    assert_eq!(verdict(&server.admin().get("/api/v1/audit/verify").ok().json()), expected);
}

#[test]
fn each_edit_of_the_table_is_caught_at_its_row() {
    let server = with_rows();
    download(&server, "checkpoint", "checkpoint");
    server.sql("CREATE TABLE honest AS SELECT * FROM audit");
    let swap = "UPDATE audit SET id = 99 WHERE id = 4; UPDATE audit SET id = 4 WHERE id = 7; \
                UPDATE audit SET id = 7 WHERE id = 99";
    let edits = [
        ("UPDATE audit SET user_name = 'builder' WHERE id = 5", "changed 5"),
        ("UPDATE audit SET sha256 = NULL WHERE id = 10", "changed 10"),
        ("UPDATE audit SET time = time - 1 WHERE id >= 1", "changed 1"),
        ("UPDATE audit SET details = '{\"a\":\"b\"}' WHERE id = 6", "changed 6"),
        ("UPDATE audit SET details = 'not JSON' WHERE id = 6", "changed 6"),
        ("UPDATE audit SET outcome = 'fine' WHERE id = 2", "changed 2"),
        ("UPDATE audit SET hash = 'abc' WHERE id = 3", "changed 3"),
        ("UPDATE audit SET id = 0 WHERE id = 3", "changed 0"),
        ("DELETE FROM audit WHERE id = 1", "removed 1"),
        ("DELETE FROM audit WHERE id IN (5, 6)", "removed 5"),
        (swap, "reordered 4"),
        ("DELETE FROM audit WHERE id > 8", "cut 9"),
        ("DELETE FROM audit", "cut 1"),
    ];
    for (edit, expected) in edits {
        edit.split("; ").for_each(|statement| drop(server.sql(statement)));
        assert_verdict(&server, expected);
        let export = download(&server, "export", "export");
        assert_eq!(verdict(&proof(chancery().args(["audit", "verify"]).arg(export))), expected);
        server.sql("DELETE FROM audit");
        server.sql("INSERT INTO audit SELECT * FROM honest");
    }
    assert_verdict(&server, "sound");
}

#[test]
fn the_command_names_the_row_in_words() {
    let server = with_rows();
    download(&server, "checkpoint", "checkpoint");
    assert!(
        succeed(&mut audit(&server, "verify"))
            .starts_with("Sound: rows 1 to 10.\nA trusted key signed them up to row 10")
    );
    server.sql("DELETE FROM audit WHERE id = 4");
    let said = printed(&audit(&server, "verify").output().unwrap());
    assert_eq!(said, "Not sound: the first fault is at row 4.\nRow 4 was removed.\n");
    assert_eq!(verdict(&proof(audit(&server, "verify").args(["--from", "6"]))), "sound");
}

#[test]
fn the_database_alone_is_not_enough_to_rewrite_the_log() {
    let mut server = with_rows();
    download(&server, "checkpoint", "checkpoint");
    server.add_user("builder");
    download(&server, "checkpoint", "checkpoint");
    server.sql("UPDATE audit SET target = 'visitor' WHERE id = 11");
    rehash(&server, 11);
    assert_verdict(&server, "rewritten 11");

    // Without the stored checkpoints it is still caught, and the server does not sign the forgery.
    server.sql("DELETE FROM audit_checkpoints");
    server.restart();
    server.add_user("release-manager");
    assert!(
        server.admin().get("/api/v1/audit/checkpoint").refused(409, "conflict").contains("Row 11")
    );
    assert_verdict(&server, "rewritten 1");
}

#[test]
fn an_earlier_checkpoint_shows_what_even_the_servers_owner_did() {
    let server = with_rows();
    let kept = download(&server, "checkpoint", "checkpoint");
    let against_kept = || {
        let body = serde_json::from_slice(&fs::read(&kept).unwrap()).unwrap();
        let by_api = verdict(&server.admin().post("/api/v1/audit/verify", body).ok().json());
        assert_eq!(
            verdict(&proof(audit(&server, "verify").arg("--checkpoint").arg(&kept))),
            by_api
        );
        by_api
    };
    assert_eq!(against_kept(), "sound");

    server.sql("DELETE FROM audit WHERE id > 8");
    server.sql("DELETE FROM audit_checkpoints");
    fs::remove_file(server.data_dir().join("audit-checkpoint.json")).unwrap();
    assert_verdict(&server, "index 1");
    server.sql("UPDATE daily_totals SET signatures = signatures - 2");
    server.sql("UPDATE daily_signatures SET signatures = signatures - 2");
    assert_verdict(&server, "sound");
    assert_eq!(against_kept(), "cut 9");

    for name in ["builder", "release-manager", "packager"] {
        server.add_user(name);
    }
    assert_verdict(&server, "sound");
    assert_eq!(against_kept(), "rewritten 9");
}

#[test]
fn a_stored_checkpoint_that_was_fitted_to_a_forgery_does_not_count() {
    let server = with_rows();
    download(&server, "checkpoint", "checkpoint");
    server.sql("DELETE FROM audit_checkpoints WHERE row_id < 10");
    server.sql("UPDATE audit SET user_name = 'builder' WHERE id = 10");
    rehash(&server, 10);
    server.sql("UPDATE audit_checkpoints SET hash = (SELECT hash FROM audit WHERE id = 10)");
    fs::remove_file(server.data_dir().join("audit-checkpoint.json")).unwrap();
    assert_eq!(verdict(&proof(&mut audit(&server, "verify"))), "forged-checkpoint 10");
}

#[test]
fn signing_resumes_after_a_restore_and_the_log_says_so() {
    let server = with_rows();
    download(&server, "checkpoint", "checkpoint");
    server.sql("DELETE FROM audit WHERE id > 6");
    server.sql("DELETE FROM audit_checkpoints WHERE row_id > 6");
    server.admin().get("/api/v1/audit/checkpoint").refused(409, "conflict");

    succeed(&mut audit(&server, "resume"));
    let row = &server.audit("")[0];
    assert_eq!(
        (&row["action"], &row["details"]["signed_row"]),
        (&"resume-checkpoints".into(), &"10".into())
    );
    server.add_user("builder");
    assert_eq!(
        server.admin().get("/api/v1/audit/checkpoint").ok().json()["row"],
        last_row(&server)
    );
    assert_verdict(&server, "sound");
}

#[test]
fn a_dropped_table_is_not_sound() {
    let server = Server::start();
    server.sql("DROP TABLE audit_checkpoints");
    let output = audit(&server, "verify").output().unwrap();
    assert!(output.status.code() == Some(1) && printed(&output).contains("dropped or altered"));
}

#[test]
fn a_directory_with_no_database_is_not_sound() {
    let directory = tempfile::tempdir().unwrap();
    let output =
        chancery().args(["audit", "verify", "--data-dir"]).arg(directory.path()).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(printed(&output).contains("There is no database"));
    assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 0);
}
