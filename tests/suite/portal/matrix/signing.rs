//! The rows for signing and verifying.

use super::{
    Row, at, plain, row,
    world::{SIGNERS, USERS},
};
use crate::support::packages::sample_rpm;

pub fn rows() -> Vec<Row> {
    vec![
        plain("GET /sign", USERS),
        row("POST /sign", SIGNERS, |_, _| {
            at("/sign").with("key", "release").with("kind", "rpm").file(sample_rpm())
        }),
        plain("GET /verify", USERS),
        row("POST /verify", USERS, |_, _| at("/verify").file(sample_rpm())),
    ]
}
