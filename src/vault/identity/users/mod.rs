//! Users. Server admins manage them; each user changes their own password.

mod change;
mod read;
mod recover;
mod row;

pub use change::{end_credentials, hash_password, new_user, withdraw_votes};
pub use recover::recover;
pub use row::UserRow;

use crate::{
    protocol::ops::users::{
        Authenticate, ChangePassword, CreateUser, DeleteUser, GetUser, ListUsers, UpdateUser,
    },
    vault::call::{Handler, handler},
};

pub(super) static OPERATIONS: &[Handler] = &[
    handler::<Authenticate>(),
    handler::<ChangePassword>(),
    handler::<CreateUser>(),
    handler::<DeleteUser>(),
    handler::<GetUser>(),
    handler::<ListUsers>(),
    handler::<UpdateUser>(),
];
