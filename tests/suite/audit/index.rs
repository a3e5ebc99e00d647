//! What searches and totals read beside the rows: edits of it are caught, and it can be made again.

use std::{
    sync::atomic::{AtomicBool, Ordering},
    thread,
};

use chancery::{
    protocol::{
        Id, Time,
        ops::audit::{Event, Outcome},
    },
    vault::{
        audit::{Entry, Recorder},
        db::Db,
    },
};
use proptest::{prelude::*, strategy::ValueTree, test_runner::TestRunner};
use serde_json::json;

use super::{audit, edits::assert_verdict, last_row, proof, verdict, with_rows};
use crate::support::{
    server::Server,
    signing::DATA,
    storage::on_sqlite,
    tools::{chancery, fails, printed, seeded, succeed},
    visitor::Visitor,
};

fn index(server: &Server) -> Vec<String> {
    server.dump(|table| ["audit_days", "daily_signatures", "daily_totals"].contains(&table))
}

/// The message, once the command and the API have been found to give the same one.
#[track_caller]
fn index_fault(server: &Server) -> String {
    let fault = proof(&mut audit(server, "verify"))["fault"].clone();
    assert_eq!(server.admin().get("/api/v1/audit/verify").ok().json()["fault"], fault);
    assert_eq!(fault["kind"], "index");
    let message = fault["message"].as_str().unwrap();
    assert!(message.contains("chancery audit reindex"), "{message}");
    message.to_owned()
}

#[test]
fn each_edit_of_the_index_is_named_and_reindexing_undoes_it() {
    let server = with_rows();
    let honest = index(&server);
    for (edit, table) in [
        ("DELETE FROM audit_days", "audit_days"),
        ("UPDATE audit_days SET day = day - 1", "audit_days"),
        ("UPDATE audit_days SET first_id = 5 WHERE first_id = 1", "audit_days"),
        ("INSERT INTO audit_days VALUES (7, 1)", "audit_days"),
        ("DELETE FROM daily_totals", "daily_totals"),
        ("UPDATE daily_totals SET signatures = signatures - 1", "daily_totals"),
        ("INSERT INTO daily_totals VALUES (9223372036854775807, 3)", "daily_totals"),
        ("DELETE FROM daily_signatures", "daily_signatures"),
        ("UPDATE daily_signatures SET key_id = 'another'", "daily_signatures"),
        ("INSERT INTO daily_signatures VALUES (-1, 'another', 1)", "daily_signatures"),
    ] {
        server.sql(edit);
        assert!(index_fault(&server).contains(table), "{edit}");
        succeed(&mut audit(&server, "reindex"));
        assert_eq!(index(&server), honest, "{edit}");
    }
    assert_eq!(server.audit("")[0]["action"], "reindex-audit");
    assert_verdict(&server, "sound");
}

#[test]
fn the_portal_the_doctor_and_a_restore_all_tell_of_it_and_checkpoints_go_on() {
    let server = with_rows();
    server.sql("DELETE FROM audit_days");
    let admin = Visitor::signed_in(&server, "admin");
    admin.get("/audit").ok().shows("rows are intact, but its index is not").shows("audit reindex");
    let checkpoint = server.admin().get("/api/v1/audit/checkpoint").ok().json();
    assert_eq!(checkpoint["row"], last_row(&server));

    let said = fails(1, server.command().arg("doctor").env("CHANCERY_LISTEN", "127.0.0.1:0"));
    let is_about_it = |line: &str| line.starts_with("FAULT") && line.contains("audit_days");
    assert!(said.lines().any(is_about_it), "{said}");

    let (file, secret) =
        (server.dir().join("backup"), ("CHANCERY_BACKUP_PASSPHRASE", "the backup"));
    succeed(server.command().arg("backup").arg(&file).envs([secret]));
    let mut restore = chancery();
    restore.arg("restore").arg(&file).arg("--data-dir").arg(server.dir().join("restored"));
    let restored = restore.envs([secret]).output().unwrap();
    assert!(restored.status.success() && printed(&restored).contains("audit_days"));
}

#[test]
fn a_long_log_whose_clock_jumped_verifies_and_reindexes_to_the_same_tables() {
    let server = Server::start();
    let runs = prop::collection::vec((0..60_i64, 0..3_usize, any::<bool>(), 1..30_usize), 150);
    let runs = runs.new_tree(&mut TestRunner::new(seeded(1))).unwrap().current();
    let keys = [(); 3].map(|()| Id::random().unwrap());
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let db = Db::connect(&server.database()).await.unwrap();
        let recorder = Recorder::start(db.clone());
        let entries = runs.iter().flat_map(|run| vec![run; run.3]).map(|(ago, key, signed, _)| {
            let event = Event {
                action: "sign-data".into(),
                outcome: if *signed { Outcome::Ok } else { Outcome::Refused },
                key_id: Some(keys[*key].to_string()),
                ..Event::default()
            };
            let mut entry = Entry::new(Time::now().plus(-ago * Time::DAY), event);
            entry.signed_with = signed.then(|| keys[*key].clone());
            recorder.record(entry)
        });
        futures_util::future::try_join_all(entries).await.unwrap();
        db.close().await;
    });
    server.add_user("builder");
    assert!(last_row(&server) > 2000, "the log must be read in several parts");
    assert_verdict(&server, "sound");

    let honest = index(&server);
    server.sql("DELETE FROM daily_totals WHERE day = (SELECT max(day) FROM daily_totals)");
    assert!(index_fault(&server).contains("counts 0 signatures"));
    succeed(&mut audit(&server, "reindex"));
    assert_eq!(index(&server), honest);
}

#[test]
fn signatures_that_are_made_meanwhile_are_no_fault() {
    let (server, ci) = Server::with_token();
    let is_done = AtomicBool::new(false);
    let verdicts = thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Ordering::Relaxed) {
                ci.upload(DATA, "x").ok();
            }
        });
        let replies = [(); 15].map(|()| server.admin().get("/api/v1/audit/verify"));
        is_done.store(true, Ordering::Relaxed);
        replies.map(|reply| verdict(&reply.ok().json()))
    });
    assert_eq!(verdicts, ["sound"; 15]);
}

#[test]
fn an_index_of_sqlite_that_lacks_a_row_is_caught_and_made_again() {
    let mut server = on_sqlite().start();
    server.ready_to_sign().upload(DATA, "x").ok();
    server.sql(
        "DROP INDEX audit_action; \
         CREATE INDEX audit_action ON audit (action, id) WHERE action <> 'sign-data'; \
         PRAGMA writable_schema = ON; \
         UPDATE sqlite_master SET sql = 'CREATE INDEX audit_action ON audit (action, id)' \
         WHERE name = 'audit_action'",
    );
    server.restart();
    assert!(server.audit("action=sign-data").is_empty());
    assert!(index_fault(&server).contains("table audit or one of its indexes"));
    succeed(&mut audit(&server, "reindex"));
    assert_eq!(server.audit("action=sign-data").len(), 1);
    assert_verdict(&server, "sound");
}

#[test]
fn impossible_totals_stop_neither_signing_nor_the_overview() {
    let on_either = ["signatures = 9223372036854775807", "signatures = -9223372036854775807"];
    let only_on_sqlite = ["signatures = 'many'", "signatures = 1.5", "day = 'today'"];
    for (server, edits) in
        [(Server::start(), &on_either[..]), (on_sqlite().start(), &only_on_sqlite[..])]
    {
        let ci = server.ready_to_sign();
        ci.upload(DATA, "x").ok();
        let admin = Visitor::signed_in(&server, "admin");
        for edit in edits {
            server.sql(&format!("UPDATE daily_totals SET {edit}"));
            server.sql(&format!("UPDATE daily_signatures SET {edit}"));
            ci.upload(DATA, "x").ok();
            admin.get("/").ok();
            assert!(index_fault(&server).contains("daily_totals"), "{edit}");
            succeed(&mut audit(&server, "reindex"));
        }
        assert_verdict(&server, "sound");
    }
}

#[test]
fn a_row_with_impossible_values_is_listed_as_damaged() {
    let server = with_rows();
    let admin = Visitor::signed_in(&server, "admin");
    server.sql("UPDATE audit SET outcome = 'fine' WHERE id = 6");
    server.sql("UPDATE audit SET details = 'not JSON' WHERE id = 7");
    let rows = server.audit("");
    let damaged = rows.iter().filter(|row| row["action"] == "damaged-row").map(|row| &row["id"]);
    assert_eq!((rows.len(), Vec::from_iter(damaged)), (11, vec![&json!(7), &json!(6)]));
    admin.get("/audit").ok().shows("damaged-row").shows("Row 6 was changed");
    admin.get("/audit/7").ok().shows("values that no row can have");
    admin.get("/audit/export.csv").ok().shows("damaged-row");
    server.admin().post("/api/v1/keys/release/rules/try", json!({})).ok();
}

/// Each of these reads as the same text or number, or nearly, but a search no longer finds it.
#[test]
fn a_value_that_only_sqlite_can_hold_is_a_changed_row() {
    let server = on_sqlite().start();
    server.ready_to_sign();
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let db = Db::connect(&server.database()).await.unwrap();
        let (key, nevra) = (Some("release".into()), Some("\u{fffd}".into()));
        let entry = Entry::new(Time::now(), Event { key, nevra, ..Event::default() });
        assert_eq!(Recorder::start(db.clone()).record(entry).await.unwrap(), 4);
        db.close().await;
    });
    server.sql("CREATE TABLE honest AS SELECT * FROM audit");
    assert_verdict(&server, "sound");
    for edit in [
        "key_name = CAST(key_name AS BLOB)",
        "nevra = char(0)",
        "time = time + 0.5",
        "time = 'noon'",
        "id = 'four'",
    ] {
        server.sql(&format!("UPDATE audit SET {edit} WHERE id = 4"));
        assert_verdict(&server, "changed 4");
        server.audit("");
        server.sql("DELETE FROM audit");
        server.sql("INSERT INTO audit SELECT * FROM honest");
    }
    server.sql("INSERT INTO daily_totals VALUES (1, 'many')");
    assert!(index_fault(&server).contains("cannot have"));
}
