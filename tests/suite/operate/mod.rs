//! Running in production: several instances, backups, upgrades, faults and watching.

mod backup;
mod compatibility;
mod crash;
pub mod custody;
mod deployment;
mod doctor;
mod faults;
mod instances;
mod openapi;
mod postgres;
mod upgrades;
mod watching;

use std::process::Command;

use crate::support::{
    http::{Client, Reply},
    packages::Gpg,
    process::Process,
    server::{Builder, NEW_POSTGRES, Server},
    tools::{printed, succeed},
};

const SIGN: &str = "/sign/data?key=release";

fn on_sqlite() -> Builder {
    Server::builder().in_one_process().unset("DATABASE_URL")
}

fn on_postgres() -> Builder {
    Server::builder().in_one_process().set("DATABASE_URL", NEW_POSTGRES)
}

/// Makes the key `release`, and returns a token for it.
fn key_and_token(server: &Server) -> String {
    server.add_key("release", "ed25519");
    server.token("admin", "release")
}

fn sign(server: &Server, token: &str) -> Reply {
    server.anonymous().bearer(token).upload(SIGN, "data")
}

#[track_caller]
fn assert_signs(caller: &Client, public_key: &str) {
    let signature = caller.upload(SIGN, "data").ok().body;
    assert!(Gpg::trusting(public_key).accepts_detached(&signature, b"data"));
}

#[track_caller]
fn assert_log_is_sound(server: &Server) {
    assert!(succeed(server.command().args(["audit", "verify"])).starts_with("Sound"));
}

/// Runs a command that must exit with this code, and returns what it printed.
#[track_caller]
fn fails(code: i32, command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(code), "{}", printed(&output));
    printed(&output)
}

/// Puts `binary`, which is ours or runs it, in the place of a server that is one process.
fn relaunch(server: &mut Server, binary: &mut Command) {
    server.process.kill();
    binary.args(["serve", "--listen", "127.0.0.1:0", "--kdf-memory", "8", "--log-level", "error"]);
    let storage = server.command();
    binary.envs(storage.get_envs().filter_map(|(name, value)| Some((name, value?))));
    server.process = Process::spawn(binary, server.dir(), "relaunched");
    server.url = server.process.line_after("Listening on ");
}
