//! Revoking a grant. Granting and promoting are in `policy/granting.rs`, since a key's approvers
//! have a say in them.

use super::{read::find, require_manager};
use crate::{
    protocol::{
        Code, Error, KeyName, Result, UserName,
        ops::grants::{Grant, RevokeGrant},
    },
    vault::{
        call::{Access, Call, Change, Perform},
        db::args,
        keyring::KeySecret,
        keys::KeyRow,
    },
};

impl Perform for RevokeGrant {
    const ACCESS: Access = Access::KeyUser;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let (change, key, ..) = manage(call, &self.key, &self.user).await?;
        let statement = "DELETE FROM grants \
            WHERE key_id = $1 AND user_id = (SELECT id FROM users WHERE lower(name) = lower($2))";
        change.execute(statement, args![key.id, self.user]).await?;
        if !change
            .exists("SELECT key_id FROM grants WHERE key_id = $1 LIMIT 1", args![key.id])
            .await?
        {
            let message = format!(
                "This is the last grant on {}: without it nobody could unlock the key. \
                 Grant it to another user first, or delete the key.",
                self.key,
            );
            return Err(Error::new(Code::LastGrant, message));
        }
        require_a_key_admin(call, &change, &key).await?;
        call.commit(change).await
    }
}

/// Starts a change to an existing grant, for a caller who may manage the key. The secret is
/// there if they gave their passphrase.
pub async fn manage(
    call: &mut Call,
    key: &KeyName,
    user: &UserName,
) -> Result<(Change, KeyRow, Grant, Option<KeySecret>)> {
    let key = KeyRow::of(call, key).await?;
    let own = require_manager(call, &key).await?;
    let change = call.begin().await?;
    if let Some(own) = &own {
        own.confirm(&change).await?;
    }
    let grant = find(&change, &key, user).await?;
    Ok((change, key, grant, own.map(|own| own.secret)))
}

/// A server admin may leave a key with no key admin, since they can promote another at any time.
pub async fn require_a_key_admin(call: &Call, change: &Change, key: &KeyRow) -> Result<()> {
    let query = "SELECT key_id FROM grants WHERE key_id = $1 AND key_admin = 1 LIMIT 1";
    if call.actor()?.admin || change.exists(query, args![key.id]).await? {
        return Ok(());
    }
    let message =
        format!("You are the last key admin of {}. Promote another first.", key.info.name);
    Err(Error::new(Code::LastAdmin, message))
}
