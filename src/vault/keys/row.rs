//! A stored key. Its private half is opaque here.

use super::{
    client_cas::Chosen,
    hsm::{self, HsmRow},
    line::Line,
    names,
};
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
        db::{
            Row, Sql, args,
            authentic::{Evidence, Fields, fields, tables::KEYS},
        },
        keyring::{KeySecret, MasterWrap, Published, StoredKey},
    },
};

#[derive(Clone)]
pub struct KeyRow {
    pub id: Id,
    /// Its `role` is empty: that depends on who asks.
    pub info: Key,
    pub public_key: String,
    pub revocation: Option<String>,
    pub private: StoredKey,
    pub guards: Guards,
    pub hsm: Option<HsmRow>,
    /// `None` unless it is a successor.
    pub line: Option<Line>,
}

/// A key's rules, whether it is frozen, and whether it is unattended. Saving a key that
/// exists leaves them as they are.
#[derive(Clone, Default)]
pub struct Guards {
    pub rules: Rules,
    pub frozen: Option<Time>,
    pub unattended: Option<MasterWrap>,
    /// `None` until a key admin has chosen.
    pub client_cas: Option<Chosen>,
    /// The digest of its certificates, as the vault last wrote them.
    pub chain_sha256: Option<String>,
    /// `None` for a key that was not read from the database.
    pub evidence: Option<Evidence>,
}

impl KeyRow {
    /// For a name from Sigul, where another case can be another key.
    pub async fn by_name(sql: &Sql, name: &KeyName) -> Result<Option<Self>> {
        let query = "SELECT * FROM keys WHERE name = $1 AND deleted IS NULL";
        sql.first(query, args![name]).await?.as_ref().map(Self::read).transpose()
    }

    /// Names are unique whatever their case, and are found in any.
    pub async fn find(sql: &Sql, name: &KeyName) -> Result<Self> {
        let query = "SELECT * FROM keys WHERE lower(name) = lower($1) AND deleted IS NULL";
        Self::read(&sql.first(query, args![name]).await?.ok_or_else(|| Self::missing(name))?)
    }

    pub fn missing(name: &KeyName) -> Error {
        Error::new(Code::KeyNotFound, format!("There is no key named {name}."))
    }

    /// Finds the key that a call is about, and names it in the call's audit row.
    pub async fn of(call: &mut Call, name: &KeyName) -> Result<Self> {
        let key = Self::find(call.db(), name).await?;
        key.note(call);
        Ok(key)
    }

    /// The same for a name that goes on to Sigul.
    pub async fn exactly_of(call: &mut Call, name: &KeyName) -> Result<Self> {
        let key = Self::by_name(call.db(), name).await?.ok_or_else(|| Self::missing(name))?;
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
        let key = tx.first(query, args![id]).await?.as_ref().map(Self::read).transpose()?;
        let gone = || Error::new(Code::KeyNotFound, "The key has just been deleted.");
        key.filter(|key| key.id == *id).ok_or_else(gone)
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
            client_cas: row.get("client_cas")?,
            chain_sha256: row.get("chain_sha256")?,
            evidence: Some(KEYS.evidence(row)?),
        };
        let hsm = HsmRow::read(row)?;
        let info = Key {
            name: row.get("name")?,
            format: row.get("format")?,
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
            hsm: hsm.as_ref().map(|it| it.place.hsm.clone()),
            hsm_key: hsm.as_ref().map(|it| it.place.label.clone()),
            hsm_pin_refused: hsm.as_ref().is_some_and(|it| it.pin_refused),
            retired: row.get("retired")?,
            revoked: row.get("revoked")?,
            compromised: row.get("compromised")?,
            predecessor: None,
            successor: None,
        };
        Ok(Self {
            id: row.get("id")?,
            info,
            public_key: row.get("public_key")?,
            revocation: row.get("revocation")?,
            private: StoredKey::read(row)?,
            guards,
            hsm,
            line: Line::read(row)?,
        })
    }

    /// Inserts or updates it, in a write transaction.
    pub async fn save(&self, tx: &Sql) -> Result<()> {
        let Self { id, info, public_key, revocation, private, guards, hsm, line } = self;
        self.require_room(tx).await?;
        let mut fields = fields![name: info.name, public_key: public_key, expires: info.expires];
        fields.extend(fields![openpgp_user_id: info.user_id, chain_sha256: self.chain_sha256()]);
        fields.extend(private.fields());
        if KEYS.update(tx, fields![id: id], fields.clone()).await? > 0 {
            return Ok(());
        }
        fields.extend(fields![
            id: id,
            format: info.format,
            fingerprint: info.fingerprint,
            signing_fingerprint: info.signing_fingerprint,
            algorithm: info.algorithm,
            rpm_support: info.rpm_support,
            revocation: revocation,
            created: info.created,
            disabled: info.disabled,
            exportable: info.exportable,
            rules: guards.rules,
        ]);
        fields.extend(line.iter().flat_map(Line::fields));
        if let Some(hsm) = hsm {
            fields.extend(hsm.first_fields(tx).await?);
        }
        names::note_taken(tx, self).await?;
        KEYS.insert(tx, fields).await
    }

    /// Unlike the parts of an OpenPGP key, certificates are not signed by the key itself.
    pub fn chain_sha256(&self) -> Option<String> {
        let digest = || hex::encode(openssl::sha::sha256(self.public_key.as_bytes()));
        (self.info.format == KeyFormat::X509).then(digest)
    }

    /// Takes what the keyring made of it. It is yet to be saved.
    pub fn renew(&mut self, (private, Published { text, info }): (StoredKey, Published)) {
        (self.private, self.public_key) = (private, text);
        (self.info.user_id, self.info.expires) = (info.user_id, info.expires.map(Time::from));
    }

    /// For what only keys of this format have.
    pub fn require_format(&self, format: KeyFormat) -> Result<()> {
        let Key { name, format: own, .. } = &self.info;
        if *own == format {
            return Ok(());
        }
        let (own, end, format) = (own.label(), own.extension(), format.label());
        let message = format!(
            "This needs an {format} key. {name} is an {own} key, published at /keys/{name}.{end}."
        );
        Err(Error::new(Code::WrongKeyFormat, message))
    }

    /// Changes columns of its row, but not this copy.
    pub async fn set(&self, tx: &Sql, fields: Fields) -> Result<()> {
        KEYS.update(tx, fields![id: self.id], fields).await.map(drop)
    }

    /// Refuses if another key has its name, its fingerprint or its object in an HSM.
    pub async fn require_room(&self, tx: &Sql) -> Result<()> {
        Self::require_free_name(tx, &self.info.name, &self.id).await?;
        let twin = "SELECT name FROM keys WHERE fingerprint = $1 AND id <> $2 AND deleted IS NULL";
        if let Some(twin) = tx.first(twin, args![self.info.fingerprint, self.id]).await? {
            let twin: String = twin.get("name")?;
            let message = format!("The vault holds this key already, as {twin}. Use that one.");
            return Err(Error::new(Code::AlreadyExists, message).field("secret_key"));
        }
        hsm::require_own_object(tx, self).await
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

    /// Refuses a row that is not as the vault wrote it.
    pub fn require_authentic(&self, sql: &Sql) -> Result<()> {
        let evidence = self.guards.evidence.as_ref();
        evidence.ok_or_else(|| Error::internal("a key was used before it was stored"))?.require(sql)
    }

    /// Refuses if the key has been sealed again since `earlier` was read, since storing what was made
    /// of that one would undo it.
    pub fn require_sealed_as(&self, earlier: &Self) -> Result<()> {
        if self.private.is_unchanged_since(&earlier.private) {
            return Ok(());
        }
        Err(Error::new(Code::Conflict, "The key has just been changed. Try again."))
    }

    /// Opening a wrap proves nothing until what it held opens the key. `wrap` names the row.
    pub fn require_own_secret(&self, secret: &KeySecret, wrap: &str) -> Result<()> {
        if self.private.is_opened_by(secret) {
            return Ok(());
        }
        let message = format!(
            "The database's row for this {wrap} does not open the row \"{}\" of keys. Somebody has \
             changed one of them: tell whoever runs the vault.",
            self.id,
        );
        Err(Error::new(Code::UnauthenticRow, message))
    }

    pub fn seen_as(self, role: Option<Role>) -> Key {
        Key { role, ..self.info }
    }
}
