//! Keys. Server admins create, rename, disable and delete them; only a grant opens one.

mod change;
mod create;
mod deleted;
mod export;
mod read;
mod row;

pub use create::{check, obtain};
pub use deleted::purge;
pub use row::{KeyRow, KeySecret};

use super::dispatch::{Handler, handler};
use crate::protocol::ops::custody::{ExportKey, ListDeletedKeys, UndeleteKey};
use crate::protocol::ops::keys::{
    CreateKey, DeleteKey, GetKey, GetPublicKey, GetRevocationCertificate, ListKeys, SetKeyExpiry,
    UpdateKey,
};

pub(super) const OPERATIONS: &[Handler] = &[
    handler::<CreateKey>(),
    handler::<DeleteKey>(),
    handler::<ExportKey>(),
    handler::<GetKey>(),
    handler::<GetPublicKey>(),
    handler::<GetRevocationCertificate>(),
    handler::<ListDeletedKeys>(),
    handler::<ListKeys>(),
    handler::<SetKeyExpiry>(),
    handler::<UndeleteKey>(),
    handler::<UpdateKey>(),
];
