//! A stored user.

use crate::{
    protocol::{Code, Error, Id, Result, Time, UserName, ops::users::User},
    vault::{
        call::{Actor, Standing, Via},
        db::{
            Row, Sql, args,
            authentic::{fields, tables::USERS},
            serial,
        },
        keyring::PasswordHash,
    },
};

#[derive(Clone)]
pub struct UserRow {
    pub id: Id,
    pub name: UserName,
    pub password: Option<PasswordHash>,
    pub admin: bool,
    pub disabled: bool,
    pub created: Time,
}

impl UserRow {
    /// For a name from a certificate or from Sigul, where another case can be another person.
    pub async fn by_name(sql: &Sql, name: &UserName) -> Result<Option<Self>> {
        let row = sql.first("SELECT * FROM users WHERE name = $1", args![name]).await?;
        row.as_ref().map(Self::read).transpose()
    }

    /// Names are unique whatever their case, and are found in any.
    pub async fn by_typed_name(sql: &Sql, name: &UserName) -> Result<Option<Self>> {
        let row =
            sql.first("SELECT * FROM users WHERE lower(name) = lower($1)", args![name]).await?;
        row.as_ref().map(Self::read).transpose()
    }

    pub async fn find(sql: &Sql, name: &UserName) -> Result<Self> {
        Self::by_typed_name(sql, name).await?.ok_or_else(|| Self::missing(name))
    }

    pub fn missing(name: &UserName) -> Error {
        Error::new(Code::UserNotFound, format!("There is no user named {name}."))
    }

    /// Reads a row that has the columns of `users.*`.
    pub fn read(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            name: row.get("name")?,
            password: row.get("password")?,
            admin: row.get("admin")?,
            disabled: row.get("disabled")?,
            created: row.get("created")?,
        })
    }

    /// Inserts or updates it, in a write transaction.
    pub async fn save(&self, tx: &Sql) -> Result<()> {
        let Self { id, name, password, admin, disabled, created } = self;
        let clash = "SELECT id FROM users WHERE lower(name) = lower($1) AND id <> $2";
        if tx.exists(clash, args![name, id]).await? {
            let message = format!("A user named {name} exists already. Choose another name.");
            return Err(Error::new(Code::AlreadyExists, message).field("name"));
        }
        let mut fields = fields![name: name, password: password, admin: admin, disabled: disabled];
        if USERS.update(tx, fields![id: id], fields.clone()).await? > 0 {
            return Ok(());
        }
        fields.extend(fields![id: id, created: created, serial: serial::next(tx).await?]);
        USERS.insert(tx, fields).await
    }

    /// The user as a caller who came with this credential.
    pub fn actor(self, via: Via) -> Actor {
        let admin = self.admin && via.is_whole_user();
        let standing = Standing::new(&self.id, admin, self.password.as_ref(), &via);
        Actor { id: self.id, name: self.name, admin, via, standing }
    }
}

impl From<UserRow> for User {
    fn from(UserRow { name, password, admin, disabled, created, .. }: UserRow) -> Self {
        Self { name, admin, disabled, has_password: password.is_some(), created }
    }
}
