//! The rows for signing and verifying.

use chancery::rpm::Head;

use super::{
    Row, at,
    callers::{SIGNERS, USERS},
    row,
};
use crate::support::packages::sample_rpm;

pub fn rows() -> Vec<Row> {
    let head = Head::read(&mut &sample_rpm()[..]).unwrap().bytes().to_vec();
    vec![
        row("POST /sign/rpm", SIGNERS, |_| at("/sign/rpm?key=release").bytes(sample_rpm())),
        row("POST /sign/rpm-header", SIGNERS, move |_| {
            at("/sign/rpm-header?key=release").bytes(head.clone())
        }),
        row("POST /sign/text", SIGNERS, |_| at("/sign/text?key=release").bytes("text\n")),
        row("POST /sign/data", SIGNERS, |_| at("/sign/data?key=release").bytes("data")),
        row("POST /api/v1/verify", USERS, |_| at("/api/v1/verify").bytes(sample_rpm())),
    ]
}
