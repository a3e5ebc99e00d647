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
    /// Who chose its passphrase, and so may know it. Null once the user has chosen their own.
    #[serde(default)]
    pub passphrase_chosen_by: Option<UserName>,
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

/// The same change, with a reply that says what it ended.
#[cfg(feature = "server")]
#[derive(Deserialize, Serialize)]
pub(crate) struct ReplacePassphrase {
    pub key: KeyName,
    pub new_passphrase: Passphrase,
}
#[cfg(feature = "server")]
operation!(ReplacePassphrase, "replace-passphrase" -> Ended, key: key);

/// What was made under a passphrase that somebody else chose, and has ended with it.
#[cfg(feature = "server")]
#[derive(Default, Deserialize, Serialize, ToSchema)]
pub(crate) struct Ended {
    /// Their names.
    pub ended_tokens: Vec<String>,
    pub ended_workloads: Vec<String>,
    /// The users who were invited.
    pub ended_invites: Vec<String>,
    /// The fingerprints of client CAs that were chosen to open the key.
    pub ended_client_cas: Vec<String>,
}

#[cfg(feature = "server")]
impl Ended {
    /// Each kind of which something ended, and the names.
    pub fn listed(&self) -> Vec<(&'static str, String)> {
        let all = [
            ("tokens", &self.ended_tokens),
            ("workloads", &self.ended_workloads),
            ("invites", &self.ended_invites),
            ("chosen authorities", &self.ended_client_cas),
        ];
        let some = all.into_iter().filter(|(_, names)| !names.is_empty());
        some.map(|(what, names)| (what, names.join(", "))).collect()
    }
}
