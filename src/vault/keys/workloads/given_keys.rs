//! The issuer's keys that a key admin gives to one workload, and replacing them.
//!
//! They take the place of their URL in the workload's own row. So the row's authenticator covers
//! them, no other workload sees them, and deleting them cannot make the vault fetch others.

use serde_json::Value;

use super::manage::{find, overseen};
use crate::{
    protocol::{
        Error, Result,
        ops::{
            keys::Role,
            workloads::{SetWorkloadKeys, Workload},
        },
    },
    vault::{
        call::{Access, Call, Perform},
        db::authentic::{fields, tables::WORKLOADS},
        identity::workloads::key_set,
        keys::{KeyRow, grants},
    },
};

impl Perform for SetWorkloadKeys {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<Workload> {
        let workload = overseen(call, &self.id).await?;
        let key = KeyRow::find(call.db(), &workload.key).await?;
        let own = grants::unlock(call, &key, Role::KeyAdmin).await?;
        let jwks = key_set::checked(&self.jwks)?;
        call.note("name", &workload.name);
        note(call, &jwks);
        let change = call.begin().await?;
        own.confirm(&change).await?;
        // With keys of their own, another key admin could ask in this user's name, and approve that.
        let wanted = fields![id: self.id, key_id: key.id, user_id: call.actor()?.id];
        if WORKLOADS.get(&change, wanted.clone()).await?.is_none() {
            return Err(Error::forbidden(format!(
                "This workload signs in the name of {}, so only they may replace its keys. You \
                 can add a workload of your own with the new keys.",
                workload.user,
            )));
        }
        WORKLOADS.update(&change, wanted, fields![jwks_url: jwks.to_string()]).await?;
        let workload = find(&change, &self.id).await?;
        call.commit(change).await.map(|()| workload)
    }
}

/// The column `jwks_url`, as a URL or as a key set. No URL is JSON.
pub(super) fn from_column(text: Option<String>) -> (Option<String>, Option<Value>) {
    match text.as_deref().and_then(|text| serde_json::from_str(text).ok()) {
        Some(jwks) => (None, Some(jwks)),
        None => (text, None),
    }
}

pub(super) fn note(call: &mut Call, jwks: &Value) {
    call.note("jwks_sha256", hex::encode(openssl::sha::sha256(jwks.to_string().as_bytes())));
}
