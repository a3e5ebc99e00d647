//! Letting a locked-out user back in, for whoever can run a command where the database is.

use std::sync::Arc;

use super::{change::hash_password, end_credentials};
use crate::{
    protocol::{Password, Result, UserName},
    vault::{
        call::{Call, State},
        identity::{UserRow, second_factor},
    },
};

pub async fn recover(
    vault: &Arc<State>,
    name: &UserName,
    password: Option<Password>,
) -> Result<()> {
    let mut call = Call::local(vault.clone(), "recover-user");
    call.event.target = Some(name.to_string());
    let password = match password {
        Some(password) => Some(hash_password(&call, password, "password").await?),
        None => None,
    };
    call.note("password", if password.is_some() { "set" } else { "kept" });
    let change = call.begin().await?;
    let user = UserRow::find(&change, name).await?;
    let user = UserRow { password: password.or(user.password), disabled: false, ..user };
    user.save(&change).await?;
    second_factor::remove(&change, &user.id).await?;
    end_credentials(&change, &user.id, None).await?;
    call.commit(change).await
}
