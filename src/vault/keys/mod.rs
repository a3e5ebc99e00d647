//! Keys, and who holds them: grants, invites, tokens, workloads and the master key. Server admins
//! create, rename, disable and delete keys; only a holder opens one. It may use `identity`.

pub mod client_cas;
pub mod create;
mod deleted;
pub mod grants;
pub mod hsm;
pub mod invites;
pub mod line;
pub mod names;
mod read;
mod row;
mod signing_keys;
mod standing;
pub mod tokens;
pub mod unattended;
pub mod workloads;

pub use create::check;
pub use deleted::purge;
pub use row::KeyRow;

use crate::{
    protocol::ops::{
        key_certificates::GetKeyCertificates,
        keys::{
            CreateKey, GetKey, GetPublicKey, GetPublishedKeys, GetRevocationCertificate,
            ListDeletedKeys, ListKeys, ListSigningKeys, UndeleteKey,
        },
    },
    vault::call::{Handler, handler},
};

pub static OPERATIONS: &[&[Handler]] = &[
    &[
        handler::<CreateKey>(),
        handler::<GetKey>(),
        handler::<GetKeyCertificates>(),
        handler::<GetPublicKey>(),
        handler::<GetPublishedKeys>(),
        handler::<GetRevocationCertificate>(),
        handler::<ListDeletedKeys>(),
        handler::<ListKeys>(),
        handler::<ListSigningKeys>(),
        handler::<UndeleteKey>(),
    ],
    client_cas::OPERATIONS,
    grants::OPERATIONS,
    hsm::OPERATIONS,
    invites::OPERATIONS,
    tokens::OPERATIONS,
    unattended::OPERATIONS,
    workloads::OPERATIONS,
];
