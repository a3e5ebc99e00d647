//! A full disk, a read-only directory, a database restart and a clock jump. Each gives a clear
//! error, no signature without a record, and recovery without help.

use std::{
    fs::{self, Permissions},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use rustix::process::{Pid, Resource, Rlimit, geteuid, prlimit};
use serde_json::json;

use crate::support::{
    postgres::Postgres,
    process::eventually,
    server::Server,
    signing::{DATA, assert_log_is_sound, assert_signs, key_and_token, sign},
    storage::{during_a_long_read, on_sqlite, relaunch},
    tools::{chancery, tool},
};

const DAY: i64 = 86400;

/// Too large to be held in memory.
fn large() -> Vec<u8> {
    vec![7; 2 * 1024 * 1024]
}

#[track_caller]
fn assert_unready(server: &Server, cause: &str) {
    let detail = server.anonymous().get("/readyz").refused(503, "unavailable");
    assert!(detail.contains(cause), "{detail}");
    server.anonymous().get("/healthz").ok();
}

/// `signed` is how many signatures have been received so far.
#[track_caller]
fn assert_recovers(server: &Server, token: &str, signed: usize) {
    eventually("readiness", || (server.anonymous().get("/readyz").status == 200).then_some(()));
    assert_signs(&server.anonymous().bearer(token), &server.public_key("release"));
    assert_eq!(server.audit("action=sign-data&outcome=ok").len(), signed + 1);
    assert_log_is_sound(server);
}

/// A limit on file size stands in for the disk, because filling a real one needs privileges.
#[test]
fn a_full_disk_stops_signing_until_there_is_room() {
    let mut server = on_sqlite().start();
    let token = key_and_token(&server);
    relaunch(&mut server, &mut chancery());
    let limit = |current| {
        let process = Pid::from_raw(server.process.id() as i32);
        prlimit(process, Resource::Fsize, Rlimit { current, maximum: None }).unwrap();
    };
    // Else the server would make room by emptying its write-ahead log.
    let signed = during_a_long_read(&server, || {
        let log =
            fs::metadata(server.data_dir().join("chancery.db-wal")).map_or(0, |file| file.len());
        limit(Some(log + 200_000));

        let signed = (0..100).take_while(|_| sign(&server, &token).status == 200).count();
        assert!((1..100).contains(&signed), "{signed}");
        assert!(sign(&server, &token).refused(503, "unavailable").contains("disk is full"));
        assert_unready(&server, "disk is full");
        let upload =
            server.anonymous().bearer(&token).upload(DATA, vec![7; log as usize + (2 << 20)]);
        assert!(upload.refused(503, "unavailable").contains("disk is full"));
        signed
    });
    server.public_key("release");

    limit(None);
    assert_recovers(&server, &token, signed);
}

#[test]
fn a_read_only_directory_is_named_and_the_server_goes_on_once_it_is_writable() {
    // Root writes anywhere, unless it gives up the capability.
    let unprivileged = || match geteuid().is_root() {
        false => chancery(),
        true => {
            let mut command = tool("setpriv");
            command.args(["--bounding-set=-dac_override", env!("CARGO_BIN_EXE_chancery")]);
            command
        }
    };
    let mut server = on_sqlite().start();
    let token = key_and_token(&server);
    relaunch(&mut server, &mut unprivileged());
    let data_dir = server.data_dir();

    set_writable(&data_dir, false);
    let upload = server.anonymous().bearer(&token).upload(DATA, large());
    assert!(upload.refused(503, "unavailable").contains("Make it writable"));
    assert_unready(&server, "Make it writable");
    set_writable(&data_dir, true);
    server.anonymous().bearer(&token).upload(DATA, large()).ok();
    assert_recovers(&server, &token, 1);

    // Open files stay writable, so the database itself is read-only only for a new process.
    server.process.kill();
    set_writable(&data_dir, false);
    relaunch(&mut server, &mut unprivileged());
    assert!(sign(&server, &token).refused(503, "unavailable").contains("read-only"));
    set_writable(&data_dir, true);
    assert_recovers(&server, &token, 2);
}

fn set_writable(path: &Path, writable: bool) {
    let mode = if path.is_dir() { 0o500 } else { 0o400 } | if writable { 0o200 } else { 0 };
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
    for entry in fs::read_dir(path).into_iter().flatten() {
        set_writable(&entry.unwrap().path(), writable);
    }
}

#[test]
fn signing_waits_out_a_database_that_restarts_or_turns_read_only() {
    let mut postgres = Postgres::start("fsync = off", &[]);
    let server = Server::builder().set("DATABASE_URL", postgres.new_database()).start();
    let token = key_and_token(&server);
    sign(&server, &token).ok();

    postgres.halt();
    assert!(sign(&server, &token).refused(503, "unavailable").contains("cannot be reached"));
    assert_unready(&server, "database");
    assert!(server.anonymous().get("/metrics").ok().text().contains("chancery_database_up 0\n"));
    postgres.resume();
    assert_recovers(&server, &token, 1);

    // As after a failover, when the old primary is a standby.
    postgres.psql("ALTER DATABASE test0 SET default_transaction_read_only = on");
    postgres.resume();
    eventually("a refusal", || sign(&server, &token).text().contains("read-only").then_some(()));
    assert_unready(&server, "read-only");
    postgres.psql("ALTER DATABASE test0 RESET default_transaction_read_only");
    assert_recovers(&server, &token, 2);
}

/// A server whose wall clock is off by what [`set_clock`] last said.
fn with_movable_clock(server: &mut Server, seconds: i64) {
    let places = fs::read_dir("/usr/lib").unwrap().map(|entry| entry.unwrap().path());
    let library = places
        .chain(["/usr/lib", "/usr/lib64"].map(PathBuf::from))
        .map(|dir| dir.join("faketime/libfaketimeMT.so.1"))
        .find(|file| file.exists());
    set_clock(server, seconds);
    let mut command = chancery();
    command.env("LD_PRELOAD", library.expect("libfaketime is not installed; run scripts/test"));
    command.env("FAKETIME_TIMESTAMP_FILE", server.dir().join("clock"));
    relaunch(
        server,
        command.env("FAKETIME_NO_CACHE", "1").env("FAKETIME_DONT_FAKE_MONOTONIC", "1"),
    );
}

fn set_clock(server: &Server, seconds: i64) {
    fs::write(server.dir().join("clock.new"), format!("{seconds:+}\n")).unwrap();
    fs::rename(server.dir().join("clock.new"), server.dir().join("clock")).unwrap();
}

#[test]
fn nothing_is_signed_or_deleted_by_a_clock_that_has_jumped() {
    let mut server = on_sqlite().start();
    let token = key_and_token(&server);
    with_movable_clock(&mut server, 0);
    sign(&server, &token).ok();
    for (signed, (jump, cause)) in
        [(DAY, "forward by 1440"), (-3600, "back by 60")].iter().enumerate()
    {
        set_clock(&server, *jump);
        let detail = sign(&server, &token).refused(503, "unavailable");
        assert!(detail.contains(cause), "{detail}");
        assert_unready(&server, cause);
        server.admin().delete("/api/v1/keys/release").refused(503, "unavailable");
        set_clock(&server, 0);
        assert_recovers(&server, &token, signed + 1);
    }

    set_clock(&server, 30);
    server.admin().post("/api/v1/users", json!({"name": "builder"})).ok();
    sign(&server, &token).ok();
}

#[test]
fn a_server_that_starts_in_the_past_makes_no_signature_older_than_its_key() {
    let mut server = on_sqlite().start();
    let token = key_and_token(&server);
    with_movable_clock(&mut server, -30 * DAY);
    let detail = sign(&server, &token).refused(503, "unavailable");
    assert!(detail.contains("before this key was made"), "{detail}");
    assert!(server.audit("action=sign-data&outcome=ok").is_empty());
}
