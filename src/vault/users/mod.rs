//! Users. Server admins manage them; each user changes their own password.

mod change;
mod read;
mod recover;
mod row;

pub use change::{hash_password, new_user};
pub use row::UserRow;

use super::dispatch::{Handler, handler};
use crate::protocol::ops::users::{
    Authenticate, ChangePassword, CreateUser, DeleteUser, GetUser, ListUsers, UpdateUser,
};

pub(super) const OPERATIONS: &[Handler] = &[
    handler::<Authenticate>(),
    handler::<ChangePassword>(),
    handler::<CreateUser>(),
    handler::<DeleteUser>(),
    handler::<GetUser>(),
    handler::<ListUsers>(),
    handler::<UpdateUser>(),
];
