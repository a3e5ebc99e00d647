//! What holds a key back: rules, approvals and freezing. The changes to a key that must pass them
//! are here too. It may use `keys`, and `signing` asks here before every signature.

pub mod approvals;
mod certificates;
mod ending;
mod expiry;
mod export;
mod freeze;
mod gate;
mod granting;
mod naming;
mod rotation;
pub mod rules;

pub use freeze::lift_freeze;

use crate::{
    protocol::ops::{
        grants::{CreateGrant, SetKeyAdmin},
        invites::AcceptGrantInvite,
        key_certificates::{RequestKeyCertificate, SetKeyCertificates},
        keys::{DeleteKey, ExportKey, SetKeyExpiry, UpdateKey},
        rotation::{RetireKey, RevokeKey, RotateKey},
        rules::{FreezeKey, GetKeyGuards, UnfreezeKey},
    },
    vault::call::{Handler, handler},
};

pub static OPERATIONS: &[&[Handler]] = &[
    &[
        handler::<AcceptGrantInvite>(),
        handler::<CreateGrant>(),
        handler::<DeleteKey>(),
        handler::<ExportKey>(),
        handler::<FreezeKey>(),
        handler::<GetKeyGuards>(),
        handler::<RequestKeyCertificate>(),
        handler::<RetireKey>(),
        handler::<RevokeKey>(),
        handler::<RotateKey>(),
        handler::<SetKeyAdmin>(),
        handler::<SetKeyCertificates>(),
        handler::<SetKeyExpiry>(),
        handler::<UnfreezeKey>(),
        handler::<UpdateKey>(),
    ],
    approvals::OPERATIONS,
    rules::OPERATIONS,
];
