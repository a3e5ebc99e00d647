//! Operations on users.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::protocol::{Page, PageLimit, Password, Time, UserName, operation};

#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct User {
    pub name: UserName,
    pub admin: bool,
    pub disabled: bool,
    pub has_password: bool,
    pub created: Time,
}

/// Tells a caller who they are.
#[derive(Deserialize, Serialize)]
pub struct Authenticate {}
operation!(Authenticate, "authenticate" -> Account);

#[derive(Clone, Deserialize, Serialize, ToSchema)]
pub struct Account {
    pub name: UserName,
    /// Whether this credential carries a server admin's rights.
    pub admin: bool,
}

#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateUser {
    pub name: UserName,
    /// Without one, the user cannot sign in by password.
    pub password: Option<Password>,
    #[serde(default)]
    pub admin: bool,
}
operation!(CreateUser, "create-user" -> User, target: name);

/// Users in the order of their names.
#[derive(Default, Deserialize, IntoParams, Serialize)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ListUsers {
    /// Part of a name.
    pub search: Option<String>,
    /// The previous page's `next`.
    pub cursor: Option<UserName>,
    #[param(value_type = Option<u16>, minimum = 1, maximum = 1000)]
    pub limit: PageLimit,
}
operation!(ListUsers, "list-users" -> Page<User>);

#[derive(Deserialize, Serialize)]
pub struct GetUser {
    pub user: UserName,
}
operation!(GetUser, "get-user" -> User, target: user);

#[derive(Deserialize, Serialize)]
pub struct UpdateUser {
    pub user: UserName,
    pub changes: UserChanges,
}
operation!(UpdateUser, "update-user" -> User, target: user);

/// What is left out stays as it is.
#[derive(Default, Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UserChanges {
    pub name: Option<UserName>,
    /// Setting it ends the user's sessions. Their passphrases stay as they are.
    pub password: Option<Password>,
    pub admin: Option<bool>,
    /// A disabled user's password, sessions and tokens stop working.
    pub disabled: Option<bool>,
}

#[derive(Deserialize, Serialize)]
pub struct DeleteUser {
    pub user: UserName,
}
operation!(DeleteUser, "delete-user" -> (), target: user);

/// Changes the caller's own password, and ends their other sessions.
#[derive(Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ChangePassword {
    pub password: Password,
    pub new_password: Password,
}
operation!(ChangePassword, "change-password" -> ());
