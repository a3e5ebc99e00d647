//! Operations on invites: one-time codes with which a user chooses a secret that nobody else sees.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{grants::Grant, users::User};
use crate::protocol::{
    Id, KeyName, Page, PageLimit, Passphrase, Password, Secret, Time, UserName, operation,
};

#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct Invite {
    pub id: Id,
    /// The only user whom it is good for.
    pub user: UserName,
    pub inviter: UserName,
    /// The key that it grants. Without one, it sets the user's password.
    pub key: Option<KeyName>,
    pub key_admin: bool,
    pub created: Time,
    pub expires: Time,
    /// Accepting it takes the user's passphrase for this other key, which it succeeds. It is set
    /// only when an invite is looked up by its code.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub needs_passphrase_for: Option<KeyName>,
}

#[derive(Deserialize, Serialize, ToSchema)]
pub struct NewInvite {
    /// Shown this once. The vault cannot show it again.
    pub code: Secret,
    #[serde(flatten)]
    pub details: Invite,
}

impl NewInvite {
    /// The portal's page that takes it.
    pub fn path(&self) -> String {
        let page = if self.details.key.is_some() { "/invite/key" } else { "/invite" };
        format!("{page}?code={}", self.code.expose())
    }
}

/// Lets a user set their password. It replaces any earlier such invite.
#[derive(Deserialize, Serialize)]
pub struct CreateUserInvite {
    pub user: UserName,
}
operation!(CreateUserInvite, "create-user-invite" -> NewInvite, target: user);

/// Needs a key admin's passphrase. It replaces any earlier invite of that user to that key.
#[derive(Deserialize, Serialize)]
pub struct CreateGrantInvite {
    pub key: KeyName,
    pub user: UserName,
    pub key_admin: bool,
}
operation!(CreateGrantInvite, "create-grant-invite" -> NewInvite, key: key, target: user);

/// Open invites: all for an admin, else the caller's own and those to the keys that they administer.
#[derive(Default, Deserialize, IntoParams, Serialize)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ListInvites {
    /// Only those to this key.
    pub key: Option<KeyName>,
    /// Only those for this user.
    pub user: Option<UserName>,
    /// The previous page's `next`.
    pub cursor: Option<Id>,
    #[param(value_type = Option<u16>, minimum = 1, maximum = 1000)]
    pub limit: PageLimit,
}
operation!(ListInvites, "list-invites" -> Page<Invite>, key: key);

#[derive(Deserialize, Serialize)]
pub struct RevokeInvite {
    pub id: Id,
}
operation!(RevokeInvite, "revoke-invite" -> (), target: id);

/// Tells whoever holds a code what it is good for.
#[derive(Deserialize, Serialize)]
pub struct GetInvite {
    pub code: Secret,
}
operation!(GetInvite, "get-invite" -> Invite);

/// Sets the invited user's password, and ends their sessions.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct AcceptUserInvite {
    pub code: Secret,
    pub password: Password,
}
operation!(AcceptUserInvite, "accept-user-invite" -> User);

/// The caller must be the invited user.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct AcceptGrantInvite {
    pub code: Secret,
    pub new_passphrase: Passphrase,
}
operation!(AcceptGrantInvite, "accept-grant-invite" -> Grant);
