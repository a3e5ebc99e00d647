//! What the process that holds the vault can do with no credential: its start-up, and the commands
//! that run where the database is. No request leads here.

use std::sync::Arc;

use reqwest::{Client, RequestBuilder};
use url::Url;

use super::{Vault, authentic_rows};
use crate::{
    protocol::{KeyName, Password, Result, Secret, UserName},
    vault::{
        hsm::{Hsm, Hsms},
        identity::{setup, users},
        keyring::MasterKeys,
        keys::unattended,
        policy::{self, approvals},
        trust_store::{self, Reply},
    },
};

impl Vault {
    /// Creates the first admin. Returns false, and changes nothing, if there are users already.
    pub async fn first_admin(self: &Arc<Self>, name: UserName, password: Password) -> Result<bool> {
        setup::first_admin(self.prepared().await?, name, password).await
    }

    /// A code for the set-up link, while there are no users.
    pub async fn setup_code(&self) -> Result<Option<Secret>> {
        setup::code(&self.state.db).await
    }

    /// Call it once, before the vault takes requests.
    pub fn use_master_keys(&self, keys: MasterKeys) {
        self.state.keyring.use_master_keys(keys);
    }

    /// Call it once, before the vault takes requests.
    pub(crate) fn use_hsms(&self, hsms: Hsms) {
        hsms.all().iter().for_each(Hsm::watch);
        self.state.keyring.use_hsms(hsms);
    }

    /// Call it once, before the vault takes requests.
    pub(crate) fn use_timestamp_url(&self, url: Option<Url>) {
        if let Some(url) = url {
            self.state.timestamp_url.get_or_init(|| url);
        }
    }

    /// Puts every wrap under the current master key, or none if one cannot be opened. Returns how
    /// many there are.
    pub async fn rotate_master_key(self: &Arc<Self>) -> Result<usize> {
        unattended::rotate_master_key(self.prepared().await?).await
    }

    /// Lifts the requirement from a key whose approvers are gone. Its other rules stay.
    pub async fn lift_approvals(self: &Arc<Self>, key: &KeyName) -> Result<()> {
        approvals::lift(self.prepared().await?, key).await
    }

    /// Unfreezes a key whose key admins can no longer do that.
    pub(crate) async fn lift_freeze(&self, key: &KeyName) -> Result<()> {
        policy::lift_freeze(self.prepared().await?, key).await
    }

    /// Describes the rows that are not authentic, and returns a code for just those. Given that
    /// code, accepts them.
    pub(crate) async fn review_rows(&self, accept: Option<&str>) -> Result<(Vec<String>, String)> {
        authentic_rows::review(self.prepared().await?, accept).await
    }

    /// Removes the user's second factor, enables them, and sets a password if one is given. Their
    /// sessions and personal API tokens end. It opens no key.
    pub async fn recover_user(
        self: &Arc<Self>,
        name: &UserName,
        password: Option<Password>,
    ) -> Result<()> {
        users::recover(self.prepared().await?, name, password).await
    }

    /// Sends one request to a server that the trust store accepts.
    pub async fn send(
        &self,
        wanted_for: &str,
        url: &Url,
        request: impl FnOnce(&Client, Url) -> RequestBuilder,
    ) -> Result<Reply> {
        trust_store::send(&self.state, wanted_for, url, request).await
    }
}
