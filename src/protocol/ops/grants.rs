//! Operations on grants. The caller's own passphrase travels in `Caller`.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::protocol::{KeyName, Page, PageLimit, Passphrase, Time, UserName, operation};

/// One user's access to one key, under their own passphrase.
#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct Grant {
    pub key: KeyName,
    pub user: UserName,
    pub key_admin: bool,
    pub user_disabled: bool,
    pub created: Time,
}

/// A key's grants, in the order of their users' names.
#[derive(Deserialize, Serialize)]
pub struct ListKeyGrants {
    pub key: KeyName,
    pub cursor: Option<UserName>,
    pub limit: PageLimit,
}
operation!(ListKeyGrants, "list-key-grants" -> Page<Grant>, key: key);

/// A user's grants, in the order of their keys' names.
#[derive(Deserialize, Serialize)]
pub struct ListUserGrants {
    pub user: UserName,
    pub cursor: Option<KeyName>,
    pub limit: PageLimit,
}
operation!(ListUserGrants, "list-user-grants" -> Page<Grant>, target: user);

#[derive(Deserialize, Serialize)]
pub struct GetGrant {
    pub key: KeyName,
    pub user: UserName,
}
operation!(GetGrant, "get-grant" -> Grant, key: key, target: user);

#[derive(Deserialize, Serialize)]
pub struct CreateGrant {
    pub key: KeyName,
    pub user: UserName,
    pub new_passphrase: Passphrase,
    pub key_admin: bool,
}
operation!(CreateGrant, "grant" -> Grant, key: key, target: user);

/// Promotes or demotes a user who has a grant.
#[derive(Deserialize, Serialize)]
pub struct SetKeyAdmin {
    pub key: KeyName,
    pub user: UserName,
    pub key_admin: bool,
}
operation!(SetKeyAdmin, "set-key-admin" -> Grant, key: key, target: user);

/// Deletes a grant, and its tokens with it.
#[derive(Deserialize, Serialize)]
pub struct RevokeGrant {
    pub key: KeyName,
    pub user: UserName,
}
operation!(RevokeGrant, "revoke-grant" -> (), key: key, target: user);

#[derive(Deserialize, Serialize)]
pub struct ChangePassphrase {
    pub key: KeyName,
    pub new_passphrase: Passphrase,
}
operation!(ChangePassphrase, "change-passphrase" -> (), key: key);
