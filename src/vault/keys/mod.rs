//! Keys, and who holds them: grants, invites, tokens, workloads and the master key. Server admins
//! create, rename, disable and delete keys; only a holder opens one. It may use `identity`.

mod change;
mod create;
mod deleted;
pub mod grants;
pub mod invites;
mod read;
mod row;
pub mod tokens;
pub mod unattended;
pub mod workloads;

pub use create::check;
pub use deleted::purge;
pub use row::KeyRow;

use crate::{
    protocol::ops::keys::{
        CreateKey, DeleteKey, GetKey, GetPublicKey, GetRevocationCertificate, ListDeletedKeys,
        ListKeys, UndeleteKey, UpdateKey,
    },
    vault::call::{Handler, handler},
};

pub static OPERATIONS: &[&[Handler]] = &[
    &[
        handler::<CreateKey>(),
        handler::<DeleteKey>(),
        handler::<GetKey>(),
        handler::<GetPublicKey>(),
        handler::<GetRevocationCertificate>(),
        handler::<ListDeletedKeys>(),
        handler::<ListKeys>(),
        handler::<UndeleteKey>(),
        handler::<UpdateKey>(),
    ],
    grants::OPERATIONS,
    invites::OPERATIONS,
    tokens::OPERATIONS,
    unattended::OPERATIONS,
    workloads::OPERATIONS,
];
