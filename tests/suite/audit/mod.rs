//! The audit log: checkpoints, verifying, and what becomes of edits behind the server's back.

mod checker;
mod checkpoints;
mod edits;
mod export;
mod index;
mod portal;

use std::{fs, path::PathBuf, process::Command};

use chancery::vault::db::Location;
use serde_json::Value;

use crate::support::{
    server::Server,
    tools::{chancery, printed},
};

/// A server with ten rows in its log.
fn with_rows() -> Server {
    let (server, signer) = Server::with_token();
    while last_row(&server) < 10 {
        signer.upload("/sign/data?key=release", "data").ok();
    }
    server
}

fn last_row(server: &Server) -> i64 {
    server.audit("")[0]["id"].as_i64().unwrap()
}

/// Saves a reply of the API in the test's directory.
fn download(server: &Server, what: &str, name: &str) -> PathBuf {
    let path = server.dir().join(name);
    fs::write(&path, server.admin().get(&format!("/api/v1/audit/{what}")).ok().body).unwrap();
    path
}

fn audit(server: &Server, verb: &str) -> Command {
    let mut command = chancery();
    command.args(["audit", verb]).env("CHANCERY_DATA_DIR", server.data_dir());
    if let Location::Postgres(url) = server.database() {
        command.env("CHANCERY_DATABASE_URL", url.expose());
    }
    command
}

/// The result of `audit verify`, once the exit code has been found to agree with it.
fn proof(command: &mut Command) -> Value {
    let output = command.arg("--json").output().unwrap();
    let proof: Value =
        serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{}", printed(&output)));
    assert_eq!(output.status.code(), Some(i32::from(proof["sound"] != true)));
    proof
}

/// Such as `changed 4`, or `sound`.
fn verdict(proof: &Value) -> String {
    match proof["fault"]["kind"].as_str() {
        Some(kind) => format!("{kind} {}", proof["fault"]["row"]),
        None => "sound".to_owned(),
    }
}

/// Does what a forger with the database would: gives every row from this one on a hash that fits.
fn rehash(server: &Server, from: i64) {
    let mut previous = chancery::vault::audit::GENESIS.to_owned();
    for stored in server.sql("SELECT * FROM audit ORDER BY id") {
        let row = chancery::vault::audit::read_row(&stored).unwrap();
        previous = chancery::vault::audit::hash(&previous, &row);
        if row.id >= from {
            server.sql(&format!("UPDATE audit SET hash = '{previous}' WHERE id = {}", row.id));
        }
    }
}
