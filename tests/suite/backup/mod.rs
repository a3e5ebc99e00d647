//! Backup and restore, within an engine and across the two.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    sync::atomic::{AtomicBool, Ordering},
    thread,
};

use chancery::{openpgp::Encrypting, vault::backup::check};
use proptest::prelude::*;
use serde_json::json;

use crate::support::{
    packages::Gpg,
    postgres,
    server::{Builder, Server, passphrase},
    signing::{assert_log_is_sound, assert_signs, key_and_token, sign},
    storage::{lasting_rows, on_postgres, on_sqlite, relaunch},
    tools::{chancery, fails, seeded, succeed},
};

const PASSPHRASE: &str = "the backup's passphrase";

fn with_passphrase(mut command: Command) -> Command {
    command.env("CHANCERY_BACKUP_PASSPHRASE", PASSPHRASE);
    command
}

fn back_up(server: &Server) -> PathBuf {
    let file = server.dir().join("backup.pgp");
    succeed(with_passphrase(server.command()).arg("backup").arg(&file));
    file
}

fn restore_into(dir: &Path, file: &Path) -> Command {
    let mut command = with_passphrase(chancery());
    command.arg("restore").arg(file).arg("--data-dir").arg(dir);
    command
}

/// What `gpg` finds in a backup.
fn opened_by_gpg(file: &Path) -> String {
    let options = ["--pinentry-mode", "loopback", "--passphrase", PASSPHRASE, "--decrypt"];
    String::from_utf8(Gpg::empty().run(&[&options[..], &[file.to_str().unwrap()]].concat()))
        .unwrap()
}

fn encrypted(plain: &str) -> Vec<u8> {
    let mut file = Vec::new();
    let mut writer = Encrypting::new(&mut file, PASSPHRASE).unwrap();
    std::io::Write::write_all(&mut writer, plain.as_bytes()).unwrap();
    writer.finish().unwrap();
    file
}

fn restored_copy_signs(from: Builder, database_url: Option<String>) {
    let old = from.start();
    let token = key_and_token(&old);
    old.add_user("builder");
    old.grant("release", "builder", false);
    old.admin()
        .post(
            "/api/v1/keys/release/tokens",
            json!({"name": "\"ünï\" \\ 'x", "passphrase": passphrase("admin")}),
        )
        .ok();
    sign(&old, &token).ok();
    let (file, rows, log) = (back_up(&old), lasting_rows(&old), old.audit(""));

    let dir = tempfile::tempdir().unwrap();
    let mut restore = restore_into(dir.path(), &file);
    let said = succeed(restore.envs(database_url.iter().map(|url| ("CHANCERY_DATABASE_URL", url))));
    assert!(said.contains("Keys: 1. Users: 2."), "{said}");
    let audit_key = |dir: &Path| fs::read(dir.join("audit.key")).unwrap();
    assert_eq!(audit_key(dir.path()), audit_key(&old.data_dir()));

    let sqlite = || format!("sqlite://{}/chancery.db", dir.path().display());
    let settings = on_sqlite().set("DATABASE_URL", database_url.unwrap_or_else(sqlite));
    let new = settings.set("DATA_DIR", dir.path().display()).start();
    assert_eq!(lasting_rows(&new), rows);
    let restored_log = new.audit("");
    assert_eq!((&restored_log[0]["action"], &restored_log[1..]), (&json!("restore"), &log[..]));
    assert_signs(&new.anonymous().bearer(&token), &old.public_key("release"));
    assert_signs(
        &new.user("builder").passphrase(&passphrase("builder")),
        &old.public_key("release"),
    );
    assert_log_is_sound(&new);
}

#[test]
fn a_backup_restored_on_an_empty_directory_signs_with_the_old_tokens() {
    restored_copy_signs(Server::builder(), None);
}

#[test]
fn a_backup_of_either_engine_restores_into_the_other() {
    restored_copy_signs(on_sqlite(), Some(postgres::new_database()));
    restored_copy_signs(on_postgres(), None);
}

#[test]
fn a_backup_taken_under_load_is_of_one_moment() {
    let mut server = Server::start();
    let token = key_and_token(&server);
    sign(&server, &token).ok();
    let done = AtomicBool::new(false);
    let file = thread::scope(|threads| {
        threads.spawn(|| {
            while !done.load(Ordering::Relaxed) {
                sign(&server, &token).ok();
            }
        });
        let file = threads.spawn(|| back_up(&server)).join();
        done.store(true, Ordering::Relaxed);
        file.unwrap()
    });
    server.process.kill();

    let dir = tempfile::tempdir().unwrap();
    succeed(&mut restore_into(dir.path(), &file));
    let new =
        on_sqlite().set("DATABASE_URL", format!("sqlite://{}/chancery.db", dir.path().display()));
    let new = new.start();
    let counts = new.sql(
        "SELECT (SELECT count(*) FROM audit WHERE action = 'sign-data') AS logged, \
         (SELECT sum(signatures) FROM daily_signatures) AS counted",
    );
    assert_eq!(counts[0].get::<i64>("logged").unwrap(), counts[0].get::<i64>("counted").unwrap());
    assert_log_is_sound(&new);
}

#[test]
fn a_backup_hides_everything_and_gpg_opens_it_and_finds_every_table() {
    let server = on_sqlite().start();
    key_and_token(&server);
    let file = back_up(&server);
    assert!(!String::from_utf8_lossy(&fs::read(&file).unwrap()).contains("release"));
    let plain = opened_by_gpg(&file);
    for table in server.sql("SELECT name FROM sqlite_master WHERE type = 'table'") {
        let name: String = table.get("name").unwrap();
        assert!(name == "migrations" || plain.contains(&format!("\"name\":\"{name}\"")), "{name}");
    }
    let said = succeed(with_passphrase(chancery()).args(["restore", "--check"]).arg(&file));
    assert!(said.contains("is whole"), "{said}");
}

#[test]
fn nothing_is_overwritten_and_a_missing_database_is_not_backed_up() {
    let mut server = Server::builder().in_one_process().start();
    let token = key_and_token(&server);
    let file = back_up(&server);
    let said = fails(1, with_passphrase(server.command()).arg("backup").arg(&file));
    assert!(said.contains("exists already"), "{said}");

    server.add_user("later");
    let before = lasting_rows(&server);
    server.process.kill();
    let said = fails(1, with_passphrase(server.command()).arg("restore").arg(&file));
    assert!(said.contains("holds an installation already"), "{said}");
    assert_eq!(lasting_rows(&server), before);
    relaunch(&mut server, &mut chancery());
    sign(&server, &token).ok();

    let empty = tempfile::tempdir().unwrap();
    let mut backup = with_passphrase(chancery());
    backup.arg("backup").arg(empty.path().join("file")).arg("--data-dir").arg(empty.path());
    assert!(fails(1, &mut backup).contains("There is no database"));
    assert_eq!(fs::read_dir(empty.path()).unwrap().count(), 0);
}

#[test]
fn a_bad_backup_is_refused_with_its_cause_and_leaves_the_directory_empty() {
    let server = on_sqlite().start();
    key_and_token(&server);
    let file = back_up(&server);
    let (good, plain) = (fs::read(&file).unwrap(), opened_by_gpg(&file));
    let mut flipped = good.clone();
    flipped[good.len() / 2] ^= 1;
    let without_a_row = plain.lines().filter(|line| !line.contains("\"ci\""));
    let without_a_row: String = without_a_row.map(|line| format!("{line}\n")).collect();
    let source = server.dir().join("plain");
    fs::write(&source, &plain).unwrap();
    let unencrypted = Gpg::empty().run(&["-z0", "--store", "-o", "-", source.to_str().unwrap()]);
    let edited = |old: &str, new: &str| encrypted(&plain.replacen(old, new, 1));

    let dir = tempfile::tempdir().unwrap();
    let said =
        fails(1, restore_into(dir.path(), &file).env("CHANCERY_BACKUP_PASSPHRASE", "another"));
    assert!(said.contains("not this backup's passphrase"), "{said}");
    for (bytes, cause) in [
        (Vec::new(), "not a backup"),
        (unencrypted, "not a backup"),
        (good[..good.len() - 1].to_vec(), "cut short or changed"),
        (flipped, "cut short or changed"),
        (encrypted(&without_a_row), "a part of it is missing"),
        (edited("\"name\":\"users\"", "\"name\":\"users; --\""), "unknown table"),
        (edited("\"chancery_backup\":1", "\"chancery_backup\":2"), "newer Chancery"),
        (edited("\"migrations\":[", "\"migrations\":[\"more\","), "newer Chancery"),
    ] {
        fs::write(&file, bytes).unwrap();
        let said = fails(1, &mut restore_into(dir.path(), &file));
        assert!(said.contains(cause), "{cause}: {said}");
        assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 0, "{cause}");
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn noise_is_never_taken_for_a_backup(noise in prop::collection::vec(any::<u8>(), 0..200)) {
        prop_assert!(check(&noise[..], &PASSPHRASE.into()).is_err());
    }
}
