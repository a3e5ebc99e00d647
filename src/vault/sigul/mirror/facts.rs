//! What Sigul has said, and how the mirror follows it. A user, key or grant that is gone takes its
//! sessions and tokens with it.

use super::{Listed, MirrorCall, readings};
use crate::{
    formats::openpgp::{KeyInfo, PublicKey},
    protocol::{Code, Id, KeyName, Result, Time, UserName, ops::keys::Key},
    vault::{
        call::Call,
        db::{Column, Row, Sql, args},
        identity::{UserRow, sessions},
        keyring::{Kdf, PassphraseWrap, StoredKey},
        keys::{KeyRow, grants::GrantRow},
    },
};

/// A flag that is `None` was not said, and stays as it was last known.
pub enum Fact {
    User {
        name: UserName,
        admin: Option<bool>,
    },
    /// There are no others.
    OnlyUsers(Vec<UserName>),
    UserRenamed {
        from: UserName,
        to: UserName,
    },
    UserGone(UserName),
    PasswordChanged(UserName),

    Key {
        name: KeyName,
        armored: String,
    },
    OnlyKeys(Vec<KeyName>),
    KeyRenamed {
        from: KeyName,
        to: KeyName,
    },
    KeyGone(KeyName),

    Grant {
        key: KeyName,
        user: UserName,
        key_admin: Option<bool>,
    },
    /// These users have a grant on the key, and no others.
    KeyUsers(KeyName, Vec<UserName>),
    GrantGone {
        key: KeyName,
        user: UserName,
    },
    PassphraseChanged {
        key: KeyName,
        user: UserName,
    },

    /// The entry's details have just been read.
    Read(Listed),
}

pub async fn apply(call: &MirrorCall, tx: &Sql, facts: Vec<Fact>) -> Result<()> {
    let follower = Follower { call: &call.call, began_at: call.began_at, tx };
    for fact in facts {
        follower.apply(fact).await?;
    }
    Ok(())
}

struct Follower<'a> {
    call: &'a Call,
    began_at: i64,
    tx: &'a Sql,
}

impl Follower<'_> {
    async fn apply(&self, fact: Fact) -> Result<()> {
        match fact {
            Fact::User { name, admin } => self.user(&name, admin).await,
            Fact::OnlyUsers(names) => {
                let query = "SELECT name FROM users WHERE serial <= $1";
                for gone in others(self.tx.all(query, args![self.began_at]).await?, &names)? {
                    self.delete_user(&gone).await?;
                }
                Ok(())
            }
            Fact::UserRenamed { from, to } => match UserRow::by_name(self.tx, &from).await? {
                Some(user) => unless_twin(UserRow { name: to, ..user }.save(self.tx).await),
                None => Ok(()),
            },
            Fact::UserGone(name) => self.delete_user(&name).await,
            Fact::PasswordChanged(name) => {
                let statement = "DELETE FROM sessions WHERE id <> coalesce($2, '') \
                    AND user_id = (SELECT id FROM users WHERE name = $1)";
                self.tx.execute(statement, args![name, self.own_session()]).await.map(drop)
            }
            Fact::Key { name, armored } => self.key(name, armored).await,
            Fact::OnlyKeys(names) => {
                let query = "SELECT name FROM keys";
                for gone in others(self.tx.all(query, args![]).await?, &names)? {
                    self.delete_key(&gone).await?;
                }
                Ok(())
            }
            Fact::KeyRenamed { from, to } => {
                let Some(mut key) = KeyRow::by_name(self.tx, &from).await? else { return Ok(()) };
                key.info.name = to;
                unless_twin(key.save(self.tx).await)
            }
            Fact::KeyGone(name) => self.delete_key(&name).await,
            Fact::Grant { key, user, key_admin } => self.grant(&key, &user, key_admin).await,
            Fact::KeyUsers(key, users) => {
                let query = "SELECT users.name FROM grants JOIN users ON users.id = user_id \
                    WHERE key_id = (SELECT id FROM keys WHERE name = $1)";
                for gone in others(self.tx.all(query, args![key]).await?, &users)? {
                    self.delete_grant(&key, &gone).await?;
                }
                for user in &users {
                    self.grant(&key, user, None).await?;
                }
                Ok(())
            }
            Fact::GrantGone { key, user } => self.delete_grant(&key, &user).await,
            Fact::PassphraseChanged { key, user } => self.forget_passphrase(&key, &user).await,
            Fact::Read(entry) => readings::note(self.tx, &entry, self.call.now).await,
        }
    }

    async fn user(&self, name: &UserName, admin: Option<bool>) -> Result<()> {
        let mut user = match UserRow::by_name(self.tx, name).await? {
            Some(user) => user,
            None => UserRow {
                id: Id::random()?,
                name: name.clone(),
                password: None,
                admin: false,
                disabled: false,
                created: self.call.now,
            },
        };
        user.admin = admin.unwrap_or(user.admin);
        unless_twin(user.save(self.tx).await)
    }

    /// A key is followed by its fingerprint: a new key under an old name inherits no token.
    async fn key(&self, name: KeyName, public_key: String) -> Result<()> {
        let info = describe(name, &PublicKey::from_bytes(public_key.as_bytes())?, self.call.now);
        let replaced = "DELETE FROM keys WHERE name = $1 AND fingerprint <> $2";
        self.tx.execute(replaced, args![info.name, info.fingerprint]).await?;
        let query = "SELECT id FROM keys WHERE fingerprint = $1";
        let id = match self.tx.first(query, args![info.fingerprint]).await? {
            Some(row) => row.get("id")?,
            None => Id::random()?,
        };
        let key = KeyRow {
            private: StoredKey::held_elsewhere(&id, &info.fingerprint)?,
            id,
            info,
            public_key,
            revocation: None,
            guards: Default::default(),
            hsm: None,
            line: None,
        };
        unless_twin(key.save(self.tx).await)
    }

    async fn grant(&self, key: &KeyName, user: &UserName, key_admin: Option<bool>) -> Result<()> {
        self.user(user, None).await?;
        let Some((key, user)) = self.ids(key, user).await? else { return Ok(()) };
        let known = GrantRow::get(self.tx, &key, &user).await?.is_some_and(|old| old.key_admin);
        let kdf = Kdf::fresh(self.call.vault.kdf_cost)?;
        let wrap = PassphraseWrap::empty(kdf)?;
        let statement = "INSERT INTO grants (key_id, user_id, key_admin, wrap, created) \
            VALUES ($1, $2, $3, $4, $5) ON CONFLICT (key_id, user_id) DO UPDATE SET key_admin = $3";
        let values = args![key, user, key_admin.unwrap_or(known), wrap, self.call.now];
        self.tx.execute(statement, values).await.map(drop)
    }

    /// Only a token's or a session's own secret could seal the new passphrase in its place.
    async fn forget_passphrase(&self, key: &KeyName, user: &UserName) -> Result<()> {
        let Some((key, user)) = self.ids(key, user).await? else { return Ok(()) };
        let tokens = "DELETE FROM tokens WHERE key_id = $1 AND user_id = $2";
        self.tx.execute(tokens, args![key, user]).await?;
        let sessions = "DELETE FROM sessions WHERE id <> coalesce($3, '') AND id IN \
            (SELECT session_id FROM sigul_sessions WHERE key_id = $1 AND user_id = $2)";
        self.tx.execute(sessions, args![key, user, self.own_session()]).await.map(drop)
    }

    async fn delete_user(&self, name: &UserName) -> Result<()> {
        self.tx.execute("DELETE FROM users WHERE name = $1", args![name]).await.map(drop)
    }

    async fn delete_key(&self, name: &KeyName) -> Result<()> {
        self.tx.execute("DELETE FROM keys WHERE name = $1", args![name]).await.map(drop)
    }

    async fn delete_grant(&self, key: &KeyName, user: &UserName) -> Result<()> {
        let Some((key, user)) = self.ids(key, user).await? else { return Ok(()) };
        let statement = "DELETE FROM grants WHERE key_id = $1 AND user_id = $2";
        self.tx.execute(statement, args![key, user]).await.map(drop)
    }

    async fn ids(&self, key: &KeyName, user: &UserName) -> Result<Option<(Id, Id)>> {
        let key = KeyRow::by_name(self.tx, key).await?.map(|key| key.id);
        Ok(key.zip(UserRow::by_name(self.tx, user).await?.map(|user| user.id)))
    }

    fn own_session(&self) -> Option<Id> {
        self.call.actor().ok().and_then(sessions::current).cloned()
    }
}

fn others<Name: Column + PartialEq>(rows: Vec<Row>, kept: &[Name]) -> Result<Vec<Name>> {
    let names: Vec<Name> = rows.iter().map(|row| row.get("name")).collect::<Result<_>>()?;
    Ok(names.into_iter().filter(|name| !kept.contains(name)).collect())
}

/// Sigul allows names that differ in case alone. The mirror keeps the first that it meets.
fn unless_twin(saved: Result<()>) -> Result<()> {
    match saved {
        Err(error) if error.code == Code::AlreadyExists => {
            tracing::warn!(cause = error.message, "leaving out one of Sigul's names");
            Ok(())
        }
        other => other,
    }
}

/// Sigul may well sign with a key that the vault cannot read.
fn describe(name: KeyName, key: &PublicKey, now: Time) -> Key {
    let info = key.info_despite_weak_hashes().unwrap_or_else(|cause| KeyInfo {
        fingerprint: key.fingerprint(),
        signing_fingerprint: key.fingerprint(),
        algorithm: "unknown".to_owned(),
        user_id: String::new(),
        created: now.into(),
        expires: None,
        rpm_support: format!("Its details cannot be read: {cause}."),
    });
    Key::described(name, info)
}
