//! Grants: each is one user's wrap of one key's secret, under their own passphrase.

mod change;
mod passphrase;
mod read;
mod rights;
mod row;

pub use change::{manage, require_a_key_admin};
pub use read::find;
pub use rights::{Unlocked, no_grant, require_manager, require_overseer, unlock};
pub use row::{GrantRow, NewGrant, role};

use crate::{
    protocol::ops::grants::{
        ChangePassphrase, GetGrant, ListKeyGrants, ListUserGrants, ReplacePassphrase, RevokeGrant,
    },
    vault::call::{Handler, handler},
};

pub(super) static OPERATIONS: &[Handler] = &[
    handler::<ChangePassphrase>(),
    handler::<GetGrant>(),
    handler::<ListKeyGrants>(),
    handler::<ListUserGrants>(),
    handler::<ReplacePassphrase>(),
    handler::<RevokeGrant>(),
];
