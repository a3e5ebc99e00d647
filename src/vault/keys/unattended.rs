//! Unattended keys: those whose secret a key admin has also wrapped under the master key, so that
//! a caller with no secret of the key's can sign.

use std::sync::Arc;

use super::{KeyRow, client_cas, grants};
use crate::{
    protocol::{
        Code, Error, Id, Result,
        ops::{
            keys::Role,
            rules::{StartUnattended, StopUnattended},
        },
    },
    trust::Accepted,
    vault::{
        call::{Access, Call, Handler, Perform, State, handler},
        db::{
            args,
            authentic::{fields, tables::KEYS},
        },
        keyring::{KeySecret, MasterWrap},
    },
};

pub(super) static OPERATIONS: &[Handler] =
    &[handler::<StartUnattended>(), handler::<StopUnattended>()];

/// For a user who has proved who they are with a certificate, and sent no passphrase.
pub async fn unlock_for_user(call: &Call, key: &KeyRow, path: &Accepted) -> Result<KeySecret> {
    // A server admin decides whom certificates stand for. Were one enough to ask for approval, an
    // approver who is also a server admin could ask in another's name, and approve alone.
    if key.guards.unattended.is_none() || key.guards.rules.approvals > 0 {
        return Ok(grants::unlock(call, key, Role::User).await?.secret);
    }
    let secret = unlock(call, key)?;
    client_cas::require_chosen(call, key, path).await.map(|()| secret)
}

/// The secret may be used only once the caller's right to the key has been checked.
pub fn unlock(call: &Call, key: &KeyRow) -> Result<KeySecret> {
    let name = &key.info.name;
    let secret = open(call, key)?.ok_or_else(|| {
        Error::forbidden(format!(
            "The key {name} is not unattended, so no workload can use it. A key admin can make it \
             so on its page, or with `chancery key unattended {name} on`."
        ))
    })?;
    key.require_authentic(call.db()).map(|()| secret)
}

/// Under the wrong master key no row is authentic either. This names the real cause.
pub(super) fn require_right_master_key(call: &Call, key: &KeyRow) -> Result<()> {
    open(call, key).map(drop)
}

fn open(call: &Call, key: &KeyRow) -> Result<Option<KeySecret>> {
    let (name, Some(wrap)) = (&key.info.name, &key.guards.unattended) else { return Ok(None) };
    call.vault.keyring.open_for_master(&key.id, wrap).map(Some).ok_or_else(|| {
        let message = format!(
            "The key {name} was made unattended under a master key that the vault does not have. \
             Start the vault with that master key. If it is lost, make the key unattended again. If \
             the master key has not changed, somebody has changed the database: restore a backup."
        );
        Error::new(Code::Conflict, message)
    })
}

impl Perform for StartUnattended {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let key = KeyRow::of(call, &self.key).await?;
        let own = grants::unlock(call, &key, Role::KeyAdmin).await?;
        let wrap = call.vault.keyring.wrap_for_master(&key.id, &own.secret)?;
        let change = call.begin().await?;
        own.confirm(&change).await?;
        key.set(&change, fields![unattended: wrap]).await?;
        call.commit(change).await
    }
}

impl Perform for StopUnattended {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let key = KeyRow::of(call, &self.key).await?;
        grants::require_overseer(call, &key).await?;
        let change = call.begin().await?;
        key.set(&change, fields![unattended: None::<MasterWrap>]).await?;
        call.commit(change).await
    }
}

/// For a local command that would change an unattended key's row.
pub fn require_master_key(vault: &State, key: &KeyRow) -> Result<()> {
    if key.guards.unattended.is_none() || vault.keyring.master_keys().is_set() {
        return Ok(());
    }
    let name = &key.info.name;
    Err(Error::invalid(format!(
        "The key {name} is unattended, so this needs the vault's master key. Give --master-key-file."
    )))
}

/// Puts every wrap under the current master key, or none if one cannot be opened. Returns how
/// many there are.
pub async fn rotate_master_key(vault: &Arc<State>) -> Result<usize> {
    let mut call = Call::local(vault.clone(), "rotate-master-key");
    let change = call.begin().await?;
    let query = "SELECT id, name, unattended, deleted FROM keys WHERE unattended IS NOT NULL";
    let mut rotated = 0;
    for row in change.all(query, args![]).await? {
        let id: Id = row.get("id")?;
        let wrap = match vault.keyring.open_for_master(&id, &row.get("unattended")?) {
            Some(secret) => Some(vault.keyring.wrap_for_master(&id, &secret)?),
            // Nobody can turn unattended off for a deleted key, so it must not stand in the way.
            None if row.get::<Option<i64>>("deleted")?.is_some() => None,
            None => {
                return Err(Error::invalid(format!(
                    "Neither master key opens the key {}, so nothing was changed. Give the one \
                     in use as --previous-master-key-file, or turn unattended off for that key.",
                    row.get::<String>("name")?,
                )));
            }
        };
        rotated += usize::from(wrap.is_some());
        KEYS.update(&change, fields![id: id], fields![unattended: wrap]).await?;
    }
    if let Some(current) = vault.keyring.master_keys().ids().last() {
        change.execute("DELETE FROM row_keys WHERE master <> $1", args![current]).await?;
    }
    call.note("keys", rotated);
    call.commit(change).await.map(|()| rotated)
}
