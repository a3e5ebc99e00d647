//! Retiring and revoking a key. Neither can be undone, so each needs approval if the key does.
//! Neither uses the private key: the revocation certificate was made with the key.

use super::approvals;
use crate::{
    formats::openpgp::PublicKey,
    protocol::{
        Error, PageLimit, Result, Time,
        kinds::KeyFormat,
        ops::{
            approvals::Purpose,
            audit::{Event, ListAudit},
            keys::{Key, Role},
            rotation::{RetireKey, RevokeKey, RevokedKey},
        },
    },
    vault::{
        audit::{
            self,
            search::{self, Reader},
        },
        call::{Access, Call, Perform},
        db::{Sql, authentic::fields},
        keys::{KeyRow, grants},
    },
};

impl Perform for RetireKey {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<Key> {
        let key = KeyRow::of(call, &self.key).await?;
        let own = grants::unlock(call, &key, Role::KeyAdmin).await?;
        let change = call.begin().await?;
        own.confirm(&change).await?;
        let mut key = key.reread(&change).await?;
        key.require_unfrozen()?;
        if key.guards.rules.approvals > 0 && key.info.retired.is_none() {
            let asked = approvals::ask_for_change(call, change, &key, &own.secret, Purpose::Retire);
            return Err(asked.await?);
        }
        retire(&change, &mut key, call.now).await?;
        call.commit(change).await.map(|()| key.seen_as(Some(Role::KeyAdmin)))
    }
}

/// It works on a frozen key, since freezing is the first thing to do with one that has leaked.
impl Perform for RevokeKey {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<RevokedKey> {
        let key = KeyRow::of(call, &self.key).await?;
        let own = grants::unlock(call, &key, Role::KeyAdmin).await?;
        let since = self.since.or(key.info.compromised).unwrap_or(key.info.created);
        if since > call.now {
            return Err(
                Error::invalid("That time is yet to come. Give an earlier one.").field("since")
            );
        }
        call.note("since", since);
        let certificate = self.certificate.or(key.revocation.clone());
        let trial = KeyRow { revocation: certificate.clone(), ..key.clone() };
        call.vault.bulk.run(call.lane(), move || published_once_revoked(&trial)).await?;

        let change = call.begin().await?;
        own.confirm(&change).await?;
        let mut key = key.reread(&change).await?;
        key.set(&change, fields![revocation: certificate]).await?;
        key.revocation = certificate;
        if key.guards.rules.approvals > 0 && key.info.revoked.is_none() {
            // Stopping the key waits for nobody, and stays even if the request cannot be opened.
            key.set(&change, fields![frozen: key.guards.frozen.unwrap_or(call.now)]).await?;
            let frozen = Event { action: "freeze-key".to_owned(), ..call.event.clone() };
            audit::append(&change, call.now, frozen).await?;
            change.commit_as_recorded().await?;
            let (change, purpose) = (call.begin().await?, Purpose::Revoke { since });
            let key = key.reread(&change).await?;
            return Err(approvals::ask_for_change(call, change, &key, &own.secret, purpose).await?);
        }
        revoke(&change, &mut key, since, call.now).await?;
        call.commit(change).await?;

        let list =
            ListAudit { limit: PageLimit::MOST, ..ListAudit::signatures(&key.info.name, since) };
        let reader = Reader { user: call.actor()?.id.clone(), keys: Some(vec![key.id.clone()]) };
        let signed = search::find(call.db(), &list, reader).await?;
        Ok(RevokedKey { key: key.seen_as(Some(Role::KeyAdmin)), signed })
    }
}

/// For this and [`revoke`], `key` was read in this transaction, and any approval has been given.
pub(super) async fn retire(tx: &Sql, key: &mut KeyRow, now: Time) -> Result<()> {
    key.require_unfrozen()?;
    let since = *key.info.retired.get_or_insert(now);
    key.set(tx, fields![retired: since]).await
}

pub(super) async fn revoke(tx: &Sql, key: &mut KeyRow, since: Time, now: Time) -> Result<()> {
    let published = published_once_revoked(key)?;
    let at = *key.info.revoked.get_or_insert(now);
    key.info.compromised = Some(since);
    key.set(tx, fields![revoked: at, compromised: since, public_key: published]).await
}

/// The armored key with its revocation in it. An X.509 key cannot revoke itself, and stays as it is.
fn published_once_revoked(key: &KeyRow) -> Result<String> {
    if key.info.format == KeyFormat::X509 && key.revocation.is_none() {
        return Ok(key.public_key.clone());
    }
    key.require_format(KeyFormat::OpenPgp).map_err(|error| error.field("certificate"))?;
    let certificate = key.revocation.as_ref().ok_or_else(no_certificate)?;
    let revoked = PublicKey::from_bytes(key.public_key.as_bytes())?.revoked_by(certificate);
    Ok(revoked.map_err(|error| Error::from(error).field("certificate"))?.armored()?)
}

fn no_certificate() -> Error {
    let message = "This key's primary is offline, so the vault has no revocation certificate. \
        Freeze the key now, make one there with `gpg --gen-revoke`, and send it as certificate.";
    Error::invalid(message).field("certificate")
}
