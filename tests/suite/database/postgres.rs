//! Reaching PostgreSQL over TLS, and moving to it.

use crate::support::{
    pki::Party,
    postgres::{self, Postgres},
    signing::{assert_log_is_sound, assert_signs, key_and_token, sign},
    storage::{lasting_rows, on_sqlite},
    tools::{chancery, fails, succeed},
};

#[test]
fn a_sqlite_installation_moves_over_whole_and_cannot_be_started_again_by_mistake() {
    let mut old = on_sqlite().start();
    let token = key_and_token(&old);
    let (url, public_key) = (postgres::new_database(), old.public_key("release"));
    for _ in 0..60 {
        sign(&old, &token).ok();
    }
    let mut moving = old.command();
    moving.arg("move-to-postgres").env("CHANCERY_DATABASE_URL", &url);
    assert!(fails(1, &mut moving).contains("Stop it first"));

    let log = old.audit("");
    old.process.kill();
    let rows = lasting_rows(&old);
    assert!(succeed(&mut moving).contains("Keys: 1. Users: 1."));
    let said = fails(1, old.command().args(["serve", "--listen", "127.0.0.1:0"]));
    assert!(said.contains("was moved to PostgreSQL"), "{said}");

    let new =
        on_sqlite().set("DATABASE_URL", &url).set("DATA_DIR", old.data_dir().display()).start();
    assert_eq!(lasting_rows(&new), rows);
    assert_eq!(new.audit("")[1..], log);
    assert_signs(&new.anonymous().bearer(&token), &public_key);
    assert_log_is_sound(&new);

    let mut other = on_sqlite().start();
    other.process.kill();
    let said = fails(1, other.command().arg("move-to-postgres").env("CHANCERY_DATABASE_URL", &url));
    assert!(said.contains("holds an installation already"), "{said}");
    assert!(other.data_dir().join("chancery.db").exists());
}

#[test]
fn the_database_is_reached_over_verified_tls_and_its_password_is_never_shown() {
    let (dir, ca) = (tempfile::tempdir().unwrap(), Party::root("Database CA"));
    let own = ca.server("localhost");
    let (cert, key) = (own.chain_pem(), own.key_pem());
    let rules = "hostssl postgres all all trust\nhostssl all all all scram-sha-256\n";
    let files = [("server.crt", cert.as_str()), ("server.key", &key), ("pg_hba.conf", rules)];
    let settings = "fsync = off\nssl = on\nsynchronous_commit = off";
    let postgres = Postgres::start(settings, &files.map(|(name, text)| (name, text.as_bytes())));
    postgres.psql("ALTER USER chancery PASSWORD 'hush/hush'");
    let database = postgres.new_database();
    let url = |password: &str, ca: &Party| {
        let file = ca.write(&dir, "ca").0;
        let url = database.replace("chancery@", &format!("chancery:{password}@"));
        format!("{url}?sslrootcert={}", file.display())
    };

    for (password, ca, cause) in [
        ("hush%2Fhush", &Party::root("Another CA"), "sslrootcert"),
        ("hush-wrong", &ca, "password authentication failed"),
    ] {
        let mut serve = chancery();
        serve.args(["serve", "--listen", "127.0.0.1:0", "--data-dir"]).arg(dir.path());
        let said = fails(1, serve.env("CHANCERY_DATABASE_URL", url(password, ca)));
        assert!(said.contains(cause) && !said.contains("hush"), "{said}");
    }

    let server = on_sqlite().set("DATABASE_URL", url("hush%2Fhush", &ca)).start();
    sign(&server, &key_and_token(&server)).ok();
    let durable = server.sql("SELECT current_setting('synchronous_commit') AS setting");
    assert_eq!(durable[0].get::<String>("setting").unwrap(), "on");
    assert!(!server.process.log().contains("hush"));
}
