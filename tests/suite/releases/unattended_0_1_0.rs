//! A two-person, unattended key from 0.1.0, whose rows have no authenticators yet.

use std::path::Path;

use chancery::vault::db::{Db, Location};
use openssl::sha::sha256;
use serde_json::json;
use sqlx::AssertSqlSafe;

use super::compatibility::copy_files;
use crate::support::{
    issuer::{AUDIENCE, Issuer},
    pki::Party,
    server::Server,
    site::{MASTER_KEY, signed, waits},
    storage::on_sqlite,
};

const KEY: &str = "/api/v1/keys/ed25519";
const SIGN: &str = "/sign/data?key=ed25519";

/// The secret of that release's key `ed25519`, in a wrap of version 1 under the tests' master key.
const UNATTENDED: &str = r#"UPDATE keys SET unattended = '{"version":"1","master":"f70ce3e4907e2ea4",
    "sealed":{"version":"1","data":
    "WqZf7bEha6malgdFXBjEiYb7I6qKZNVf7Cl9JZj/0GPA8ctbSPO/eBMpJ8WyI4QkyCp724Wki5hWawA1"}}'
    WHERE name = 'ed25519'"#;

/// A workload of `admin`'s, and its request to sign `x`, which `builder` has approved.
fn add_rows(data: &Path, issuer: &str) {
    let (key, admin, builder) =
        ("f26d06de47a640c3a2f9", "e1521c4718caa2ec9b43", "a7314dd3fc1c0cb62656");
    let (workload, request, digest) = ("1".repeat(20), "2".repeat(20), hex::encode(sha256(b"x")));
    let script = format!(
        r#"{UNATTENDED};
        UPDATE keys SET rules = '{{"version":"1","rules":{{"approvals":1}}}}' WHERE id = '{key}';
        UPDATE grants SET key_admin = 1;
        INSERT INTO members VALUES ('{key}', '{admin}', 1), ('{key}', '{builder}', 1);
        INSERT INTO approver_peaks VALUES ('{key}', 2);
        INSERT INTO workloads VALUES ('{workload}', '{key}', '{admin}', 'releases', 'github',
            '{issuer}', NULL, '{AUDIENCE}', '{{"repository_id":"74","repository_owner_id":"65"}}',
            15, NULL, 0, NULL);
        INSERT INTO approvals VALUES ('{request}', '{key}', '{admin}', '{workload}', 'batch',
            'workload:{workload}', '{{}}', '{{"version":"1","purpose":{{"kind":"sign"}}}}', 1, 1, 0,
            NULL, NULL, unixepoch(), unixepoch() + 3600);
        INSERT INTO approval_files VALUES ('{request}', 1, 'sign-data', '{digest}', NULL, NULL, 1, NULL);
        INSERT INTO votes VALUES ('{request}', '{key}', '{builder}', unixepoch())"#
    );
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let db = Db::connect(&Location::Sqlite(Location::default_file(data))).await.unwrap();
        db.script(AssertSqlSafe(script)).await.unwrap();
        db.close().await;
    });
}

#[test]
fn the_upgrade_authenticates_what_is_there_once() {
    let (data, issuer) = (tempfile::tempdir().unwrap(), Issuer::start());
    copy_files(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/releases/0.1.0/data"),
        data.path(),
    );
    add_rows(data.path(), issuer.url());
    let mut server = on_sqlite().set("DATA_DIR", data.path().display()).start();
    let ca =
        json!({"pem": Party::root("CA").chain_pem(), "purpose": "client-ca", "user": "builder"});
    server.admin().post("/api/v1/certificates", ca).ok();
    server.settings = server.settings.clone().set("MASTER_KEY", MASTER_KEY);
    server.restart();

    let exchange = |server: &Server| {
        let id_token = json!({"id_token": issuer.sign(&issuer.github())});
        server.anonymous().post(&format!("{KEY}/exchange"), id_token)
    };
    let job = server.anonymous().bearer(&exchange(&server).ok().string("token"));
    signed(job.upload(SIGN, "x"));
    waits(job.upload(SIGN, "y"));
    assert_eq!(server.admin().get(&format!("{KEY}/client-cas")).items()[0]["chosen"], true);
    let chosen_by = |user: &str| {
        server.admin().get(&format!("{KEY}/users/{user}")).json()["passphrase_chosen_by"].clone()
    };
    assert_eq!((chosen_by("builder"), chosen_by("admin")), (json!("admin"), json!(null)));

    // Somebody who kept the old wrap stages a second upgrade.
    server.sql(UNATTENDED);
    server.sql("UPDATE keys SET rules = NULL, authenticator = NULL");
    server.sql("DELETE FROM row_keys");
    server.restart();
    assert!(exchange(&server).refused(409, "conflict").contains("has changed the database"));
}
