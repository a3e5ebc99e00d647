//! What a permit rested on. Signing can queue and take long, so the transaction that records a
//! signature checks it again: none leaves once a freeze or a revocation has been acknowledged.

use crate::{
    protocol::{Code, Error, Id, Result},
    vault::{auth::Standing, db::Sql, grants::GrantRow, keys::KeyRow},
};

pub struct Basis {
    pub key: KeyRow,
    pub standing: Standing,
    /// The user whose grant was used directly. A token or workload ends with its grant anyway.
    pub grantee: Option<Id>,
}

impl Basis {
    /// Whether confirming the other confirms this one too.
    pub fn is_like(&self, other: &Self) -> bool {
        self.key.id == other.key.id
            && self.standing == other.standing
            && self.key.guards.rules == other.key.guards.rules
    }

    pub async fn confirm(&self, tx: &Sql) -> Result<()> {
        self.standing.confirm(tx).await?;
        let key = self.key.reread(tx).await?;
        key.require_running()?;
        if key.guards.rules != self.key.guards.rules {
            let message = "The key's rules have just changed. Send the request again.";
            return Err(Error::new(Code::Busy, message).retry_after(1));
        }
        if let Some(user) = &self.grantee
            && GrantRow::get(tx, &key.id, user).await?.is_none()
        {
            return Err(Error::forbidden("Your grant has just been revoked."));
        }
        Ok(())
    }
}
