//! Keys. Sigul lists them for its admins only; anyone else sees those that the mirror knows they
//! have a grant on.

use futures_util::future::BoxFuture;

use super::{Errand, Relay, line::names, new_key::expiry_date, unsupported, users::name_taken};
use crate::{
    protocol::{
        Code, Error, KeyName, Page, Result,
        ops::{
            keys::{DeleteKey, GetKey, Key, ListKeys, SetKeyExpiry, UpdateKey},
            overview::{GetOverview, Overview},
        },
        wire::Answer,
    },
    vault::sigul::mirror::{Fact, Listed},
};

impl Relay for ListKeys {
    const READ_ONLY: bool = true;

    async fn relay(self, errand: &mut Errand) -> Result<Page<Key>> {
        if errand.is_admin() {
            errand.read_keys().await?;
        }
        errand.call.local(self).await
    }
}

impl Relay for GetOverview {
    const READ_ONLY: bool = true;

    async fn relay(self, errand: &mut Errand) -> Result<Overview> {
        if errand.is_admin() {
            errand.read_keys().await?;
        }
        errand.call.local(self).await
    }
}

impl Relay for GetKey {
    const READ_ONLY: bool = true;

    async fn relay(self, errand: &mut Errand) -> Result<Key> {
        if errand.is_admin() {
            errand.read_key(&self.key).await?;
        }
        errand.call.local(self).await
    }
}

impl Relay for UpdateKey {
    async fn relay(self, errand: &mut Errand) -> Result<Key> {
        let Self { key, changes } = self;
        let call = errand.as_admin("modify-key")?.field("key", key.as_str());
        if changes.disabled == Some(true) {
            let reason = "Sigul cannot disable a key. Revoke its grants instead.";
            return Err(unsupported(reason).field("disabled"));
        }
        let name = changes.name.unwrap_or(key.clone());
        if name != key {
            errand.call.note_key(&key).await?;
            errand.call.note("name", &name);
            errand.line.ask(call.field("new-name", name.as_str())).await.map_err(name_taken)?;
            let renamed = Fact::KeyRenamed { from: key, to: name.clone() };
            errand.call.commit(vec![Fact::KeyGone(name.clone()), renamed]).await?;
        }
        GetKey { key: name }.relay(errand).await
    }
}

impl Relay for SetKeyExpiry {
    async fn relay(self, errand: &mut Errand) -> Result<Key> {
        let Self { key, expires } = self;
        let passphrase = errand.unlock(&key).await?;
        let mut call = errand.as_key_user("change-key-expiration", &key, &passphrase)?;
        let date = expires.map(|time| expiry_date(time, errand.call.now())).transpose()?;
        if let Some(date) = &date {
            call = call.field("expire-date", date);
        }
        errand.call.note("expires", date.as_deref().unwrap_or("never"));
        errand.ask_as_key_admin(&key, call).await?;
        errand.call.commit(Vec::new()).await?;
        let answer = errand.line.ask(errand.as_key_user("get-public-key", &key, &passphrase)?);
        errand.call.learn([public_key(&key, answer.await?).await?]).await?;
        errand.call.local(GetKey { key }).await
    }
}

impl Relay for DeleteKey {
    async fn relay(self, errand: &mut Errand) -> Result<()> {
        let call = errand.as_admin("delete-key")?.field("key", self.key.as_str());
        errand.call.note_key(&self.key).await?;
        errand.line.ask(call).await?;
        errand.call.commit(vec![Fact::KeyGone(self.key)]).await
    }
}

impl Errand {
    /// New names are read before old ones are dropped, so that a renamed key keeps its tokens.
    pub(super) async fn read_keys(&self) -> Result<()> {
        let mut keys = self.key_names().await?;
        let due = self.call.due(keys.iter().cloned().map(Listed::Key).collect()).await?;
        if !due.is_empty() {
            self.read_all(due).await?;
            keys = self.key_names().await?;
        }
        self.call.learn([Fact::OnlyKeys(keys)]).await
    }

    pub(super) async fn key_names(&self) -> Result<Vec<KeyName>> {
        let answer = self.line.ask(self.as_admin("list-keys")?).await?;
        names(answer, |entry| entry.strip_suffix(" (gnupg)")).await
    }

    /// Reads a key, its users and the caller's role on it.
    pub(super) async fn read_key(&self, key: &KeyName) -> Result<()> {
        if self.read_key_users(key).await?.contains(&self.call.user()?) {
            let own = Listed::Grant(key.clone(), self.call.user()?);
            self.read_due(vec![own]).await?;
        }
        Ok(())
    }

    /// Reads the details of those entries that the mirror lacks or has had for long.
    pub(super) async fn read_due(&self, entries: Vec<Listed>) -> Result<()> {
        self.read_all(self.call.due(entries).await?).await
    }

    fn read_all(&self, entries: Vec<Listed>) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            for entry in entries {
                match entry {
                    Listed::User(user) => self.read_user(&user).await?,
                    Listed::Key(key) => match self.read_key(&key).await {
                        // One unreadable key must not hide the others.
                        Err(Error {
                            code: Code::InvalidKey | Code::Unsupported, message, ..
                        }) => {
                            tracing::warn!(%key, cause = message, "leaving out one of Sigul's keys");
                        }
                        read => read?,
                    },
                    Listed::Grant(key, user) => self.read_grant(&key, &user).await?,
                }
            }
            Ok(())
        })
    }
}

/// What an answer to `get-public-key` says.
pub async fn public_key(name: &KeyName, answer: Answer) -> Result<Fact> {
    let armored = String::from_utf8(answer.payload.into_bytes().await?.into());
    let armored = armored.map_err(|_| Error::internal("Sigul's public key is not text"))?;
    if !armored.contains("BEGIN PGP PUBLIC KEY") {
        return Err(unsupported(format!("{name} is not an OpenPGP key. Use Sigul's own client.")));
    }
    Ok(Fact::Key { name: name.clone(), armored })
}
