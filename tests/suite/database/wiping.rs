//! What was revoked, deleted or replaced leaves no copy in SQLite's files.

use std::{
    collections::BTreeSet,
    fs,
    path::Path,
    sync::atomic::{AtomicBool, Ordering},
    thread,
};

use chancery::vault::db::{Db, Location};
use rustix::process::Signal;
use serde_json::json;

use crate::support::{
    process::eventually,
    server::{Server, passphrase, password},
    signing::{DATA, assert_signs, key_and_token, sign},
    site::{KEY, MASTER_KEY, Site},
    storage::{during_a_long_read, on_sqlite},
};

/// The database and its side files, as one text.
fn files(dir: &Path) -> String {
    let read = |name| fs::read(dir.join(name)).unwrap_or_default();
    String::from_utf8_lossy(&["chancery.db", "chancery.db-wal"].map(read).concat()).into_owned()
}

/// The end of a stored value, which is short enough to lie in one page.
fn stored(server: &Server, query: &str) -> String {
    let value: String = server.sql(query)[0].get("secret").unwrap();
    let end = value[value.len() - 40..].to_owned();
    assert!(files(&server.data_dir()).contains(&end), "{query}");
    end
}

fn wait_until_wiped(server: &Server, secrets: &[String]) {
    eventually("the secrets to be wiped", || {
        thread::sleep(std::time::Duration::from_millis(200));
        let files = files(&server.data_dir());
        (!secrets.iter().any(|secret| files.contains(secret))).then_some(())
    });
}

fn revoke(server: &Server, token: &str) {
    server.admin().delete(&format!("/api/v1/tokens/{}", token.split('_').nth(1).unwrap())).ok();
}

#[test]
fn every_kind_of_revocation_is_wiped_while_signing_goes_on() {
    let site = Site::on(on_sqlite().set("MASTER_KEY", MASTER_KEY).start());
    let (admin, unattended) = (site.unlocked("admin"), format!("{KEY}/unattended"));
    site.add_member("builder", false);
    site.token("builder", "release");
    admin.put(&unattended, json!({})).ok();
    admin.put(&format!("{KEY}/webhook"), json!({"url": "https://hooks.example.org/x"})).ok();
    let of = |user: &str| format!("user_id = (SELECT id FROM users WHERE name = '{user}')");
    let secrets = [
        format!("SELECT wrap AS secret FROM tokens WHERE {}", of("builder")),
        format!("SELECT wrap AS secret FROM grants WHERE {}", of("builder")),
        format!("SELECT wrap AS secret FROM grants WHERE {}", of("admin")),
        "SELECT password AS secret FROM users WHERE name = 'builder'".to_owned(),
        "SELECT unattended AS secret FROM keys".to_owned(),
        "SELECT secret FROM webhooks".to_owned(),
    ];
    let secrets = secrets.map(|query| stored(&site, &query));

    admin.delete(&format!("{KEY}/users/builder")).ok();
    admin.patch("/api/v1/users/builder", json!({"password": password("another")})).ok();
    admin.delete(&unattended).ok();
    admin.delete(&format!("{KEY}/webhook")).ok();
    let change = json!({"passphrase": passphrase("admin"), "new_passphrase": passphrase("new")});
    site.admin().put(&format!("{KEY}/passphrase"), change).ok();

    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Ordering::Relaxed) {
                site.ci.upload(DATA, "x").ok();
            }
        });
        let waited = scope.spawn(|| wait_until_wiped(&site, &secrets)).join();
        is_done.store(true, Ordering::Relaxed);
        waited.unwrap();
    });
    let public_key = site.public_key("release");
    assert_signs(&site.ci, &public_key);
    assert_signs(&site.admin().passphrase(&passphrase("new")), &public_key);
}

#[test]
fn neither_a_crash_nor_a_stop_right_after_a_revocation_keeps_the_wrap() {
    let mut server = on_sqlite().start();
    let token = key_and_token(&server);
    let wrap = stored(&server, "SELECT wrap AS secret FROM tokens");
    revoke(&server, &token);
    server.restart();
    wait_until_wiped(&server, &[wrap]);

    let token = server.token("admin", "release");
    let wrap = stored(&server, "SELECT wrap AS secret FROM tokens");
    revoke(&server, &token);
    server.process.signal(Signal::TERM);
    assert!(server.process.wait().success());
    assert!(!files(&server.data_dir()).contains(&wrap));
}

#[test]
fn a_long_read_puts_the_wipe_off_and_stops_no_signature() {
    let server = on_sqlite().start();
    let token = key_and_token(&server);
    let wrap = stored(&server, "SELECT wrap AS secret FROM tokens");
    let kept = server.token("admin", "release");
    let (runtime, location) = (tokio::runtime::Runtime::new().unwrap(), server.database());
    during_a_long_read(&server, || {
        revoke(&server, &token);
        runtime.block_on(async {
            let db = Db::connect(&location).await.unwrap();
            db.wipe_log().await;
            db.close().await;
        });
        sign(&server, &kept).ok();
    });
    wait_until_wiped(&server, &[wrap]);
}

/// Rows that grow make SQLite move their neighbours to other pages.
const CHURN: &str = "DELETE FROM users; \
    WITH RECURSIVE up (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up WHERE n < 6000) \
    INSERT INTO users (id, name, password, admin, disabled, created) \
    SELECT n, n, printf('secret-%05d-%.*c', n, n * 37 % 200, 'x'), 0, 0, n FROM up; \
    UPDATE users SET name = name || printf('%.*c', created * 53 % 300, 'y') WHERE created % 7 = 0; \
    UPDATE users SET name = name || printf('%.*c', created * 53 % 300, 'y') WHERE created % 5 = 0; \
    UPDATE users SET name = name || printf('%.*c', created * 53 % 300, 'y') WHERE created % 3 = 0; \
    DELETE FROM users WHERE created % 2 = 0";

#[tokio::test]
async fn copies_that_sqlite_left_when_it_moved_rows_are_wiped_too() {
    let dir = tempfile::tempdir().unwrap();
    let db = Db::open(&Location::new(dir.path(), None).unwrap()).await.unwrap();
    // Another process reads the files, since closing one here would drop this one's locks on it.
    let found = || {
        let mut grep = crate::support::tools::tool("grep");
        let output = grep.args(["-rahoE", "secret-[0-9]{5}"]).arg(dir.path()).output().unwrap();
        let numbers = String::from_utf8(output.stdout).unwrap();
        BTreeSet::from_iter(numbers.lines().map(|line| line[7..].parse::<u32>().unwrap()))
    };
    let living = BTreeSet::from_iter((1..6000).step_by(2));
    // The second round shows that a table which was wiped before is watched.
    for _ in 0..2 {
        let tx = db.begin().await.unwrap();
        tx.script(CHURN).await.unwrap();
        tx.commit().await.unwrap();
        db.script("PRAGMA wal_checkpoint(TRUNCATE)").await.unwrap();
        assert!(found().len() > living.len(), "secure_delete missed no copy in this table");
        db.wipe_log().await;
        assert_eq!(found(), living);
    }
    let tx = db.begin().await.unwrap();
    let setting = tx.first("PRAGMA foreign_keys", Vec::new()).await.unwrap().unwrap();
    assert!(setting.get::<bool>("foreign_keys").unwrap());
}
