//! Keys. Server admins create, rename, disable and delete them; only a grant opens one.

mod change;
mod create;
mod read;
mod row;

pub use create::{check, obtain};
pub use row::{KeyRow, KeySecret};

use super::dispatch::{Handler, handler};
use crate::protocol::ops::keys::{
    CreateKey, DeleteKey, GetKey, GetPublicKey, GetRevocationCertificate, ListKeys, SetKeyExpiry,
    UpdateKey,
};

pub(super) const OPERATIONS: &[Handler] = &[
    handler::<CreateKey>(),
    handler::<DeleteKey>(),
    handler::<GetKey>(),
    handler::<GetPublicKey>(),
    handler::<GetRevocationCertificate>(),
    handler::<ListKeys>(),
    handler::<SetKeyExpiry>(),
    handler::<UpdateKey>(),
];
