//! Signing with the key `release`, and checking the signature and its record.

use super::{
    http::{Client, Reply},
    packages::Gpg,
    server::Server,
    tools::succeed,
};

pub const DATA: &str = "/sign/data?key=release";

/// Makes the key `release`, and returns a token for it.
pub fn key_and_token(server: &Server) -> String {
    server.add_key("release", "ed25519");
    server.token("admin", "release")
}

pub fn sign(server: &Server, token: &str) -> Reply {
    server.anonymous().bearer(token).upload(DATA, "data")
}

#[track_caller]
pub fn assert_signs(caller: &Client, public_key: &str) {
    let signature = caller.upload(DATA, "data").ok().body;
    assert!(Gpg::trusting(public_key).accepts_detached(&signature, b"data"));
}

#[track_caller]
pub fn assert_log_is_sound(server: &Server) {
    assert!(succeed(server.command().args(["audit", "verify"])).starts_with("Sound"));
}
