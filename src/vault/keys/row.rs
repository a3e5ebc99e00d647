//! A stored key, and whether it can be used. Its private half is opaque here.

use crate::{
    protocol::{
        Code, Error, Id, KeyName, Result, Time,
        kinds::KeyFormat,
        ops::{
            keys::{Key, Role},
            rules::Rules,
        },
    },
    vault::{
        call::Call,
        db::{Row, Sql, args},
        keyring::{MasterWrap, StoredKey},
    },
};

#[derive(Clone)]
pub struct KeyRow {
    pub id: Id,
    /// Its `role` is empty: that depends on who asks.
    pub info: Key,
    pub public_key: String,
    pub revocation: Option<String>,
    pub format: KeyFormat,
    pub private: StoredKey,
    pub guards: Guards,
}

/// A key's rules, whether it is frozen, and whether it is unattended. Saving a key leaves them as
/// they are.
#[derive(Clone, Default)]
pub struct Guards {
    pub rules: Rules,
    pub frozen: Option<Time>,
    pub unattended: Option<MasterWrap>,
}

impl KeyRow {
    pub async fn by_name(sql: &Sql, name: &KeyName) -> Result<Option<Self>> {
        let query = "SELECT * FROM keys WHERE name = $1 AND deleted IS NULL";
        sql.first(query, args![name]).await?.as_ref().map(Self::read).transpose()
    }

    pub async fn find(sql: &Sql, name: &KeyName) -> Result<Self> {
        let missing = || Error::new(Code::KeyNotFound, format!("There is no key named {name}."));
        Self::by_name(sql, name).await?.ok_or_else(missing)
    }

    /// Finds the key that a call is about, and names it in the call's audit row.
    pub async fn of(call: &mut Call, name: &KeyName) -> Result<Self> {
        let key = Self::find(call.db(), name).await?;
        key.note(call);
        Ok(key)
    }

    /// Reads it afresh inside a write transaction, where it can no longer change.
    pub async fn reread(&self, tx: &Sql) -> Result<Self> {
        Self::by_id(tx, &self.id).await
    }

    /// For a key that was there when the request began.
    pub async fn by_id(tx: &Sql, id: &Id) -> Result<Self> {
        let query = "SELECT * FROM keys WHERE id = $1 AND deleted IS NULL";
        match tx.first(query, args![id]).await? {
            Some(row) => Self::read(&row),
            None => Err(Error::new(Code::KeyNotFound, "The key has just been deleted.")),
        }
    }

    pub fn note(&self, call: &mut Call) {
        call.event.key = Some(self.info.name.to_string());
        call.event.key_id = Some(self.id.to_string());
        call.event.fingerprint = Some(self.info.fingerprint.clone());
    }

    /// Reads a row that has the columns of `keys.*`.
    pub fn read(row: &Row) -> Result<Self> {
        let guards = Guards {
            rules: row.get("rules")?,
            frozen: row.get("frozen")?,
            unattended: row.get("unattended")?,
        };
        let info = Key {
            name: row.get("name")?,
            fingerprint: row.get("fingerprint")?,
            signing_fingerprint: row.get("signing_fingerprint")?,
            algorithm: row.get("algorithm")?,
            user_id: row.get("openpgp_user_id")?,
            created: row.get("created")?,
            expires: row.get("expires")?,
            disabled: row.get("disabled")?,
            frozen: guards.frozen.is_some(),
            exportable: row.get("exportable")?,
            rpm_support: row.get("rpm_support")?,
            role: None,
        };
        Ok(Self {
            id: row.get("id")?,
            info,
            public_key: row.get("public_key")?,
            revocation: row.get("revocation")?,
            format: row.get("format")?,
            private: StoredKey::read(row)?,
            guards,
        })
    }

    /// Inserts or updates it, in a write transaction.
    pub async fn save(&self, tx: &Sql) -> Result<()> {
        let Self { id, info, public_key, revocation, format, private, guards: _ } = self;
        Self::require_free_name(tx, &info.name, id).await?;
        let twin = "SELECT name FROM keys WHERE fingerprint = $1 AND id <> $2 AND deleted IS NULL";
        if let Some(twin) = tx.first(twin, args![info.fingerprint, id]).await? {
            let twin: String = twin.get("name")?;
            let message = format!("The vault holds this key already, as {twin}. Use that one.");
            return Err(Error::new(Code::AlreadyExists, message).field("secret_key"));
        }
        let statement = "INSERT INTO keys (id, name, public_key, expires, disabled, back_end, \
            sealed, format, fingerprint, signing_fingerprint, algorithm, openpgp_user_id, \
            rpm_support, revocation, created, exportable) \
            VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16) \
            ON CONFLICT (id) DO UPDATE SET name = $2, public_key = $3, expires = $4, \
            disabled = $5, back_end = $6, sealed = $7";
        let mut values = args![id, info.name, public_key, info.expires, info.disabled];
        values.extend(private.columns());
        values.extend(args![format, info.fingerprint, info.signing_fingerprint, info.algorithm]);
        values.extend(args![info.user_id, info.rpm_support, revocation, info.created]);
        values.extend(args![info.exportable]);
        tx.execute(statement, values).await.map(drop)
    }

    pub async fn require_free_name(sql: &Sql, name: &KeyName, own_id: &Id) -> Result<()> {
        let clash = "SELECT id FROM keys WHERE lower(name) = lower($1) AND id <> $2 \
            AND deleted IS NULL";
        if sql.exists(clash, args![name, own_id]).await? {
            let message = format!("A key named {name} exists already. Choose another name.");
            return Err(Error::new(Code::AlreadyExists, message).field("name"));
        }
        Ok(())
    }

    /// Refuses if somebody has stopped the key.
    pub fn require_running(&self) -> Result<()> {
        let name = &self.info.name;
        if self.info.disabled {
            let message = format!("The key {name} is disabled. A server admin can enable it.");
            return Err(Error::new(Code::KeyDisabled, message));
        }
        if let Some(since) = self.guards.frozen {
            let message =
                format!("The key {name} was frozen at {since}. A key admin can unfreeze it.");
            return Err(Error::new(Code::KeyFrozen, message));
        }
        Ok(())
    }

    /// Refuses if the key signs for nobody.
    pub fn require_usable(&self, now: Time) -> Result<()> {
        self.require_running()?;
        let name = &self.info.name;
        if let Some(expired) = self.info.expires.filter(|expires| *expires <= now) {
            let message = format!(
                "The key {name} expired at {expired}. A key admin can extend it on the key's page, \
                 or with PUT /api/v1/keys/{name}/expiry."
            );
            return Err(Error::new(Code::KeyExpired, message));
        }
        Ok(())
    }

    pub fn seen_as(self, role: Option<Role>) -> Key {
        Key { role, ..self.info }
    }
}
