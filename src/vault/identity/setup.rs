//! The vault's state, and its first admin. There is no default password: the first admin comes
//! from the server's own settings or from a one-time code that only its output shows.

use std::sync::Arc;

use super::users::new_user;
use crate::{
    protocol::{
        Caller, Code, Error, Operation, Password, Result, Secret, Time, UserName,
        ops::{
            hsms::HsmStatus,
            status::{GetStatus, SetUp, Status},
            users::{CreateUser, User},
        },
    },
    vault::{
        call::{Access, Call, Handler, Perform, State, handler, unknown_caller},
        db::{Db, Sql, args},
        keyring::Bearer,
    },
};

const PREFIX: &str = "chf";
const CODE_LIFETIME: i64 = Time::DAY;

pub(super) static OPERATIONS: &[Handler] = &[handler::<GetStatus>(), handler::<SetUp>()];

/// Creates the first admin. Returns false, and changes nothing, if there are users already.
pub async fn first_admin(vault: &Arc<State>, name: UserName, password: Password) -> Result<bool> {
    if has_users(&vault.db).await? {
        return Ok(false);
    }
    let admin = CreateUser { name, password: Some(password), admin: true };
    let mut call = Call::new(vault.clone(), Caller::default(), SetUp::NAME, admin.subject());
    call.event.credential = "settings".to_owned();
    match create_first(&mut call, admin).await {
        Err(error) if error.code == Code::Conflict => Ok(false),
        created => created.map(|_| true),
    }
}

/// A code for the set-up link, while there are no users.
pub async fn code(db: &Db) -> Result<Option<Secret>> {
    if has_users(db).await? {
        return Ok(None);
    }
    let code = Bearer::random()?;
    let values = args![code.id, code.secret.verifier()?, Time::now().plus(CODE_LIFETIME)];
    db.write("INSERT INTO setup_codes VALUES ($1, $2, $3)", values).await?;
    Ok(Some(code.reveal(PREFIX)))
}

impl Perform for GetStatus {
    const ACCESS: Access = Access::Anyone;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Status> {
        let hsms = call.vault.keyring.hsms().all().iter();
        Ok(Status {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            storage: call.db().engine().name().to_owned(),
            needs_setup: !has_users(call.db()).await?,
            hsms: hsms
                .map(|hsm| HsmStatus { name: hsm.name.clone(), state: hsm.state().0 })
                .collect(),
        })
    }
}

impl Perform for SetUp {
    const ACCESS: Access = Access::Anyone;

    async fn perform(self, call: &mut Call) -> Result<User> {
        call.event.credential = "set-up link".to_owned();
        let wrong = || {
            unknown_caller(
                "This set-up link is wrong, used or over a day old. If there is no admin yet, \
                 restart the server for a new one.",
            )
        };
        let code = Bearer::parse(PREFIX, &self.code).ok_or_else(wrong)?;
        let query = "SELECT verifier FROM setup_codes WHERE id = $1 AND expires > $2";
        let row = call.db().first(query, args![code.id, call.now]).await?.ok_or_else(wrong)?;
        if !code.secret.matches(&row.get::<String>("verifier")?)? {
            return Err(wrong());
        }
        let admin = CreateUser { name: self.name, password: Some(self.password), admin: true };
        create_first(call, admin).await
    }
}

async fn create_first(call: &mut Call, admin: CreateUser) -> Result<User> {
    let admin = new_user(call, admin).await?;
    let change = call.begin().await?;
    if has_users(&change).await? {
        return Err(Error::new(Code::Conflict, "This server is set up already. Sign in."));
    }
    admin.save(&change).await?;
    change.execute("DELETE FROM setup_codes", args![]).await?;
    call.commit(change).await?;
    Ok(admin.into())
}

pub(in crate::vault) async fn has_users(sql: &Sql) -> Result<bool> {
    sql.exists("SELECT id FROM users LIMIT 1", args![]).await
}

pub async fn sweep(sql: &Sql, now: Time) -> Result<()> {
    sql.execute("DELETE FROM setup_codes WHERE expires <= $1", args![now]).await.map(drop)
}
