//! Reading keys.

use sqlx::AssertSqlSafe;

use super::{
    KeyRow,
    grants::{self, GrantRow},
    line,
};
use crate::{
    protocol::{
        Code, Error, Page, Result,
        kinds::KeyFormat,
        ops::{
            key_certificates::GetKeyCertificates,
            keys::{GetKey, GetPublicKey, GetRevocationCertificate, Key, ListKeys},
        },
        typed,
    },
    vault::{
        call::{Access, Call, Perform},
        db::{Row, args, containing},
    },
};

impl Perform for ListKeys {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Page<Key>> {
        let (actor, like) = (call.actor()?, call.db().engine().like());
        let join = if actor.admin { "LEFT JOIN" } else { "JOIN" };
        // A fingerprint is often pasted in groups, and costs a look at each row that a name does
        // not.
        let search = self.search.unwrap_or_default().replace(' ', "");
        let mut values =
            args![actor.id, self.cursor, containing(Some(&search)), self.limit.probe()];
        let mut found = format!("name {like} $3 ESCAPE '!'");
        if let Some(id) = typed::key_id(&search) {
            found += &format!(" OR fingerprint {like} $5 OR signing_fingerprint {like} $5");
            values.extend(args![containing(Some(&id))]);
        }
        let query = AssertSqlSafe(format!(
            "SELECT keys.*, key_admin FROM keys {join} grants ON key_id = keys.id AND user_id = $1 \
             WHERE deleted IS NULL AND name > coalesce($2, '') AND ({found}) ORDER BY name LIMIT $4"
        ));
        let rows = call.db().all(query, values);
        let read = |row: &Row| {
            Ok(KeyRow::read(row)?.seen_as(row.get::<Option<bool>>("key_admin")?.map(grants::role)))
        };
        let keys = rows.await?.iter().map(read).collect::<Result<_>>()?;
        Ok(Page::of(keys, self.limit, |key| key.name.to_string()))
    }
}

impl Perform for GetKey {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Key> {
        let mut key = KeyRow::of(call, &self.key).await?;
        line::name_neighbours(call.db(), &mut key).await?;
        let actor = call.actor()?;
        match GrantRow::get(call.db(), &key.id, &actor.id).await? {
            None if !actor.admin => Err(grants::no_grant(&key)),
            grant => Ok(key.seen_as(grant.map(|grant| grants::role(grant.key_admin)))),
        }
    }
}

impl Perform for GetPublicKey {
    const ACCESS: Access = Access::Anyone;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<String> {
        let key = KeyRow::find(call.db(), &self.key).await?;
        key.require_format(KeyFormat::OpenPgp).map(|()| key.public_key)
    }
}

impl Perform for GetKeyCertificates {
    const ACCESS: Access = Access::Anyone;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<String> {
        let key = KeyRow::find(call.db(), &self.key).await?;
        key.require_format(KeyFormat::X509)?;
        if let (Some(since), false) = (key.info.revoked, self.revoked) {
            let message = format!(
                "The key {} was revoked at {since}, so do not trust it. To get its certificate for \
                 a blocklist, add ?revoked=true.",
                key.info.name,
            );
            return Err(Error::new(Code::KeyRevoked, message));
        }
        key.require_authentic(call.db())?;
        match key.guards.chain_sha256 == key.chain_sha256() {
            true => Ok(key.public_key),
            false => Err(line::changed(&key)),
        }
    }
}

/// Whoever holds the certificate can revoke the key, so fetching it is audited. It needs no
/// passphrase: its purpose is to work when those are lost.
impl Perform for GetRevocationCertificate {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<String> {
        let key = KeyRow::of(call, &self.key).await?;
        grants::require_overseer(call, &key).await?;
        key.require_format(KeyFormat::OpenPgp)?;
        let certificate = key.revocation.ok_or_else(|| {
            let message = "This key's primary is offline. Make the revocation certificate there.";
            Error::new(Code::NotFound, message)
        })?;
        call.record().await?;
        Ok(certificate)
    }
}
