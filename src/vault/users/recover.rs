//! Letting a locked-out user back in, for whoever can run a command where the database is.

use std::sync::Arc;

use super::{UserRow, change::hash_password};
use crate::{
    protocol::{Password, Result, UserName},
    vault::{Vault, call::Call, invites, personal_tokens, second_factor, sessions},
};

impl Vault {
    /// Removes the user's second factor, enables them, and sets a password if one is given. Their
    /// sessions and personal API tokens end. It opens no key.
    pub async fn recover_user(
        self: &Arc<Self>,
        name: &UserName,
        password: Option<Password>,
    ) -> Result<()> {
        let mut call = Call::local(self.clone(), "recover-user");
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
        invites::cancel(&change, &user.id, None).await?;
        second_factor::remove(&change, &user.id).await?;
        sessions::end_others(&change, &user.id, None).await?;
        personal_tokens::revoke_all(&change, &user.id).await?;
        call.commit(change).await
    }
}
