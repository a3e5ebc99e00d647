//! Opening a database that an older or a newer release has left.

use std::{fs, os::unix::fs::PermissionsExt, path::Path};

use chancery::vault::db::{
    Db, Location,
    migrate::{self, MIGRATIONS},
};
use rustix::process::Signal;

use crate::support::{
    signing::key_and_token,
    storage::{on_postgres, on_sqlite},
    tools::{chancery, fails},
};

fn with_sqlite<T>(file: &Path, work: impl AsyncFnOnce(&Db) -> T) -> T {
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let db = Db::connect(&Location::Sqlite(file.to_owned())).await.unwrap();
        let result = work(&db).await;
        db.close().await;
        result
    })
}

fn version_of(file: &Path) -> usize {
    with_sqlite(file, async |db| migrate::version(db, db.engine()).await.unwrap())
}

/// A database with the first migration only, one user, and then this.
fn old_database(dir: &Path, more: &'static str) {
    let file = Location::default_file(dir);
    fs::write(&file, "").unwrap();
    with_sqlite(&file, async |db| {
        let tx = db.begin().await.unwrap();
        migrate::apply(&tx, 0..1).await.unwrap();
        let user = "INSERT INTO users (id, name, admin, disabled, created) \
            VALUES ('0123456789abcdef0123', 'builder', 0, 0, 0)";
        tx.script(user).await.unwrap();
        tx.script(more).await.unwrap();
        tx.commit().await.unwrap();
    });
}

#[test]
fn a_private_copy_is_taken_before_a_sqlite_database_is_migrated() {
    let dir = tempfile::tempdir().unwrap();
    old_database(dir.path(), "SELECT 1");
    let _server = on_sqlite().set("DATA_DIR", dir.path().display()).start();
    assert_eq!(version_of(&Location::default_file(dir.path())), MIGRATIONS.len());

    let copy = dir.path().join(format!("chancery.db.before-upgrade-{}", MIGRATIONS.len()));
    assert_eq!(fs::metadata(&copy).unwrap().permissions().mode() & 0o777, 0o600);
    assert_eq!(version_of(&copy), 1);
    assert!(with_sqlite(&copy, async |db| db
        .exists("SELECT id FROM users", vec![])
        .await
        .unwrap()));
}

#[test]
fn an_upgrade_that_cannot_be_copied_or_that_fails_half_way_changes_nothing() {
    for in_the_way in ["a directory", "a table"] {
        let dir = tempfile::tempdir().unwrap();
        if in_the_way == "a table" {
            old_database(dir.path(), "CREATE TABLE readiness_probe (taken TEXT)");
        } else {
            old_database(dir.path(), "SELECT 1");
            let copy = format!("chancery.db.before-upgrade-{}", MIGRATIONS.len());
            fs::create_dir(dir.path().join(copy)).unwrap();
        }
        let mut serve = chancery();
        fails(1, serve.args(["serve", "--listen", "127.0.0.1:0", "--data-dir"]).arg(dir.path()));
        assert_eq!(version_of(&Location::default_file(dir.path())), 1, "{in_the_way}");
    }
}

#[test]
fn a_newer_database_is_refused_and_left_untouched() {
    for (builder, mode) in [(on_sqlite(), "WAL"), (on_sqlite(), "DELETE"), (on_postgres(), "")] {
        let mut server = builder.start();
        key_and_token(&server);
        server.process.signal(Signal::TERM);
        server.process.wait();
        server.sql("INSERT INTO migrations VALUES (9999, 'from the future', 0)");
        if !mode.is_empty() {
            server.sql("PRAGMA wal_checkpoint(TRUNCATE)");
        }
        if mode == "DELETE" {
            // These two bytes of the header hold the mode, which a newer release might change.
            let file = Location::default_file(&server.data_dir());
            let mut bytes = fs::read(&file).unwrap();
            bytes[18..20].fill(1);
            fs::write(file, bytes).unwrap();
        }
        let state = || {
            let files = fs::read_dir(server.data_dir()).unwrap().map(|file| file.unwrap().path());
            let mut files: Vec<_> = files.map(|path| (fs::read(&path).ok(), path)).collect();
            files.sort();
            (files, server.dump(|_| true))
        };
        let before = state();
        for command in [&["serve", "--listen", "127.0.0.1:0"][..], &["purge"], &["backup", "-"]] {
            let mut run = server.command();
            let said = fails(1, run.args(command).env("CHANCERY_BACKUP_PASSPHRASE", "long enough"));
            assert!(said.contains("newer Chancery"), "{said}");
            assert!(state() == before, "{command:?} touched it in mode {mode}");
        }
    }
}
