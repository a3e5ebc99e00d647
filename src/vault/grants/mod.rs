//! Grants: each is one user's wrap of one key's secret, under their own passphrase.

mod change;
mod read;
mod rights;
mod row;

pub use rights::{no_grant, require_manager, require_overseer, unlock};
pub use row::{GrantRow, NewGrant, role};

use super::dispatch::{Handler, handler};
use crate::protocol::ops::grants::{
    ChangePassphrase, CreateGrant, GetGrant, ListKeyGrants, ListUserGrants, RevokeGrant,
    SetKeyAdmin,
};

pub(super) const OPERATIONS: &[Handler] = &[
    handler::<ChangePassphrase>(),
    handler::<CreateGrant>(),
    handler::<GetGrant>(),
    handler::<ListKeyGrants>(),
    handler::<ListUserGrants>(),
    handler::<RevokeGrant>(),
    handler::<SetKeyAdmin>(),
];
