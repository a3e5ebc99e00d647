//! A stored grant, and the wrapping of a key's secret for one user.

use crate::{
    protocol::{Code, Error, Id, Passphrase, Result, Time, UserName, ops::keys::Role},
    vault::{
        call::Call,
        db::{
            Sql, args,
            authentic::{fields, tables::GRANTS},
        },
        keyring::{Holder, Kdf, KeySecret, Material, PassphraseWrap},
        keys::{invites, line},
    },
};

pub struct GrantRow {
    pub key_id: Id,
    pub user_id: Id,
    pub key_admin: bool,
    pub wrap: PassphraseWrap,
    pub chosen_by: Option<UserName>,
}

impl GrantRow {
    pub async fn get(sql: &Sql, key: &Id, user: &Id) -> Result<Option<Self>> {
        let query = "SELECT * FROM grants WHERE key_id = $1 AND user_id = $2";
        let Some(row) = sql.first(query, args![key, user]).await? else { return Ok(None) };
        Ok(Some(Self {
            key_id: key.clone(),
            user_id: user.clone(),
            key_admin: row.get("key_admin")?,
            wrap: row.get("wrap")?,
            chosen_by: row.get("chosen_by")?,
        }))
    }

    pub fn open(&self, derived: &Material) -> Option<KeySecret> {
        KeySecret::from_grant(
            &self.wrap,
            Holder { key: &self.key_id, user: &self.user_id },
            derived,
        )
    }
}

/// A wrap that is yet to be stored. Making it is slow, so it comes before the transaction.
pub struct NewGrant {
    key_id: Id,
    user_id: Id,
    wrap: PassphraseWrap,
    chosen_by: Option<UserName>,
}

impl NewGrant {
    /// The passphrase has passed `check_new`.
    pub async fn wrap(
        call: &Call,
        key: &Id,
        user: &Id,
        passphrase: &Passphrase,
        secret: &KeySecret,
    ) -> Result<Self> {
        let (kdf, key_id, user_id) = (Kdf::fresh(call.vault.kdf_cost)?, key.clone(), user.clone());
        let (passphrase, secret) = (passphrase.clone(), secret.clone());
        let chosen_by = Some(call.actor()?).filter(|it| it.id != *user).map(|it| it.name.clone());
        let job = move || {
            let holder = Holder { key: &key_id, user: &user_id };
            let wrap = secret.wrap_for_grant(holder, kdf, &passphrase)?;
            Ok(Self { key_id, user_id, wrap, chosen_by })
        };
        call.vault.hashing.run(call.lane(), job).await
    }

    pub async fn insert(self, tx: &Sql, key_admin: bool, now: Time) -> Result<()> {
        if GrantRow::get(tx, &self.key_id, &self.user_id).await?.is_some() {
            let message = "That user has a grant on this key already. If they have lost their \
                passphrase, revoke the grant and make a new one.";
            return Err(Error::new(Code::AlreadyExists, message));
        }
        let user = tx.first("SELECT name FROM users WHERE id = $1", args![self.user_id]).await?;
        let gone = || Error::new(Code::UserNotFound, "That user has just been deleted.");
        let fields = fields![
            key_id: self.key_id,
            user_id: self.user_id,
            granted_as: user.ok_or_else(gone)?.get::<UserName>("name")?,
            key_admin: key_admin,
            wrap: self.wrap,
            chosen_by: self.chosen_by,
            created: now,
        ];
        GRANTS.insert(tx, fields).await?;
        line::end_claims(tx, &self.key_id, &self.user_id).await?;
        invites::cancel(tx, &self.user_id, Some(&self.key_id)).await
    }

    /// Puts the wrap in the place of the grant's old one.
    pub async fn replace(self, tx: &Sql, chosen_by: Option<&UserName>) -> Result<()> {
        let statement =
            "UPDATE grants SET wrap = $1, chosen_by = $2 WHERE key_id = $3 AND user_id = $4";
        let values = args![self.wrap, chosen_by.cloned(), self.key_id, self.user_id];
        tx.execute(statement, values).await.map(drop)
    }
}

pub fn role(key_admin: bool) -> Role {
    if key_admin { Role::KeyAdmin } else { Role::User }
}
