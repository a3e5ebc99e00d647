//! The audit log.

use std::thread;

use chancery::{protocol::ops::audit::AuditRow, vault::audit};
use serde_json::json;

use crate::support::{
    packages::sample_rpm,
    server::{Server, passphrase},
};

#[test]
fn concurrent_work_leaves_one_unbroken_chain() {
    let (server, ci) = Server::with_token();
    thread::scope(|scope| {
        for worker in 0..8 {
            let (ci, admin) = (&ci, server.admin());
            scope.spawn(move || {
                admin.post("/api/v1/users", json!({"name": format!("user-{worker}")})).ok();
                for round in 0..10 {
                    ci.upload("/sign/data?key=release", format!("{worker} {round}")).ok();
                }
            });
        }
    });
    let mut previous = audit::GENESIS.to_owned();
    for (id, row) in (1..).zip(server.audit("").into_iter().rev()) {
        let row: AuditRow = serde_json::from_value(row).unwrap();
        assert_eq!((row.id, &row.hash), (id, &audit::hash(&previous, &row)));
        previous = row.hash;
    }
    assert_eq!(server.audit("action=sign-data").len(), 80);
}

#[test]
fn no_signature_leaves_when_its_row_cannot_be_written() {
    let (server, ci) = Server::with_token();
    server.sql("ALTER TABLE audit RENAME TO elsewhere");
    let reply = ci.upload("/sign/text?key=release", "text");
    assert!(reply.status >= 500 && !reply.text().contains("PGP"));
    assert!(server.admin().post("/api/v1/users", json!({"name": "unrecorded"})).status >= 500);
    server.admin().get("/api/v1/users/unrecorded").refused(404, "user_not_found");
}

#[test]
fn rows_are_found_by_filter_even_after_a_rename() {
    let (server, ci) = Server::with_token();
    ci.upload("/sign/rpm?key=release", sample_rpm()).ok();
    server.admin().passphrase("wrong").upload("/sign/data?key=release", "x");
    server.admin().patch("/api/v1/keys/release", json!({"name": "renamed"})).ok();
    let actions = |filter: &str| -> Vec<String> {
        server.audit(filter).iter().map(|row| row["action"].as_str().unwrap().into()).collect()
    };
    let digest = hex::encode_upper(openssl::sha::sha256(&sample_rpm()));
    assert_eq!(actions(&format!("digest={digest}")), ["sign-rpm"]);
    assert_eq!(actions("package=sample"), ["sign-rpm"]);
    assert_eq!(actions("package=sample-1.0-1.noarch&user=admin"), ["sign-rpm"]);
    assert_eq!(actions("outcome=refused"), ["sign-data"]);
    assert_eq!(server.audit("outcome=refused")[0]["code"], "wrong_passphrase");
    let history = ["update-key", "sign-data", "sign-rpm", "create-token", "create-key"];
    assert_eq!(actions("key=renamed"), history);
    assert_eq!(actions("key=release&since=2001-01-01"), history);
    assert!(actions("until=2001-01-01").is_empty());

    let next = server.admin().get("/api/v1/audit?key=renamed&limit=2").ok().string("next");
    assert_eq!(actions(&format!("key=renamed&cursor={next}")), history[2..]);
    server.admin().get("/api/v1/audit?limit=1001").refused(422, "invalid_input");
}

#[test]
fn a_user_sees_their_own_rows_and_a_key_admin_their_keys() {
    let (server, ci) = Server::with_token();
    server.add_key("other", "ed25519");
    let (builder, owner) = (server.add_user("builder"), server.add_user("owner"));
    server.grant("release", "builder", false);
    server.grant("release", "owner", true);
    ci.upload("/sign/data?key=release", "x").ok();
    builder.passphrase(&passphrase("builder")).upload("/sign/data?key=release", "x").ok();

    assert_eq!(builder.get("/api/v1/audit").items().len(), 1);
    assert!(builder.get("/api/v1/audit?user=admin").items().is_empty());
    assert_eq!(owner.get("/api/v1/audit").items(), server.audit("key=release"));
    assert!(owner.get("/api/v1/audit?key=other").items().is_empty());
}
