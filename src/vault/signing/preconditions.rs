//! What a permit rested on. Signing can queue and take long, so the transaction that records a
//! signature checks it again: none leaves once a freeze or a revocation has been acknowledged.

use crate::{
    protocol::{Code, Error, Id, Result, ops::rules::Rules},
    vault::{
        call::{Actor, Standing, Via},
        db::Sql,
        keys::{KeyRow, grants::GrantRow},
    },
};

#[derive(PartialEq)]
pub struct Preconditions {
    standing: Standing,
    /// The user whose grant was used directly. A token or workload ends with its grant anyway.
    grantee: Option<Id>,
    /// The key's rules, as they were judged by.
    rules: Rules,
}

impl Preconditions {
    pub fn new(actor: &Actor, rules: Rules) -> Self {
        let is_delegated = matches!(actor.via, Via::Token(_) | Via::Workload(_));
        let grantee = (!is_delegated).then(|| actor.id.clone());
        Self { standing: actor.standing.clone(), grantee, rules }
    }

    pub async fn confirm(&self, tx: &Sql, key: &Id) -> Result<()> {
        self.standing.confirm(tx).await?;
        let key = KeyRow::by_id(tx, key).await?;
        key.require_in_service()?;
        key.require_running()?;
        if key.guards.rules != self.rules {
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
