//! The rows for signing and verifying.

use chancery::rpm::Head;

use super::{
    Row, at,
    callers::{SIGNERS, USERS, Who},
    row,
};
use crate::support::{
    modules::sample_module, ostree::sample_commit, packages::sample_rpm, programs::sample_program,
    registry::image_request,
};

pub fn rows() -> Vec<Row> {
    let head = Head::read(&mut &sample_rpm()[..]).unwrap().bytes().to_vec();
    let (for_files, members) = (head.clone(), &[Who::User, Who::KeyAdmin]);
    vec![
        row("POST /sign/rpm", SIGNERS, |_| at("/sign/rpm?key=release").bytes(sample_rpm())),
        row("POST /sign/rpm-header", SIGNERS, move |_| {
            at("/sign/rpm-header?key=release").bytes(head.clone())
        }),
        row("POST /sign/text", SIGNERS, |_| at("/sign/text?key=release").bytes("text\n")),
        row("POST /sign/data", SIGNERS, |_| at("/sign/data?key=release").bytes("data")),
        row("POST /sign/ima", members, |_| at("/sign/ima?key=certified").bytes(sample_rpm())),
        row("POST /sign/ima-header", members, move |_| {
            at("/sign/ima-header?key=certified").bytes(for_files.clone())
        }),
        row("POST /sign/module", members, |_| {
            at("/sign/module?key=certified").bytes(sample_module())
        }),
        row("POST /sign/pe", members, |_| at("/sign/pe?key=certified").bytes(sample_program())),
        row("POST /sign/image", members, |_| {
            at("/sign/image?key=certified").bytes(image_request("app"))
        }),
        row("POST /sign/container", members, |_| {
            at("/sign/container?key=release").bytes(image_request("app"))
        }),
        row("POST /sign/ostree", members, |_| {
            at("/sign/ostree?key=release").bytes(sample_commit())
        }),
        row("POST /api/v1/verify", USERS, |_| at("/api/v1/verify").bytes(sample_rpm())),
    ]
}
