//! Sigul's operations on users and grants.

use super::{
    asking::{Asking, Reply},
    fields::{done, listing, refused},
};
use crate::protocol::{
    PageLimit, Passphrase,
    ops::{
        grants::{
            ChangePassphrase, CreateGrant, GetGrant, Grant, ListKeyGrants, RevokeGrant, SetKeyAdmin,
        },
        users::{CreateUser, DeleteUser, GetUser, ListUsers, UpdateUser, UserChanges},
    },
};

pub async fn list(asking: &Asking) -> Reply {
    let page = |cursor| ListUsers { cursor, limit: PageLimit::MOST, ..ListUsers::default() };
    let users = asking.ask_all(page).await?;
    Ok(listing("num-users", users.iter().map(|user| user.name.to_string())))
}

pub async fn create(asking: &Asking) -> Reply {
    let (name, password) = (asking.user()?, asking.secret("new-password")?);
    let admin = asking.flag("admin")?.unwrap_or(false);
    asking.ask(CreateUser { name, password, admin }).await.map(done)
}

pub async fn delete(asking: &Asking) -> Reply {
    asking.ask(DeleteUser { user: asking.user()? }).await.map(done)
}

pub async fn show(asking: &Asking) -> Reply {
    let user = asking.ask(GetUser { user: asking.user()? }).await?;
    Ok(asking.with_flag("admin", user.admin))
}

pub async fn change(asking: &Asking) -> Reply {
    let changes = UserChanges {
        name: asking.parsed("new-name")?,
        password: asking.secret("new-password")?,
        admin: asking.flag("admin")?,
        ..UserChanges::default()
    };
    asking.ask(UpdateUser { user: asking.user()?, changes }).await.map(done)
}

pub async fn list_grants(asking: &Asking) -> Reply {
    let key = asking.key()?;
    let page = |cursor| ListKeyGrants { key: key.clone(), cursor, limit: PageLimit::MOST };
    let grants = asking.ask_all(page).await?;
    Ok(listing("num-users", grants.iter().map(|grant| grant.user.to_string())))
}

pub async fn show_grant(asking: &Asking) -> Reply {
    Ok(asking.with_flag("key-admin", find_grant(asking).await?.key_admin))
}

pub async fn change_grant(asking: &Asking) -> Reply {
    let Some(key_admin) = asking.flag("key-admin")? else {
        return find_grant(asking).await.map(done);
    };
    asking.ask(SetKeyAdmin { key: asking.key()?, user: asking.user()?, key_admin }).await.map(done)
}

pub async fn grant(asking: &Asking) -> Reply {
    let (key, user, new_passphrase) = (asking.key()?, asking.user()?, new_passphrase(asking)?);
    asking.ask(CreateGrant { key, user, new_passphrase, key_admin: false }).await.map(done)
}

pub async fn revoke(asking: &Asking) -> Reply {
    asking.ask(RevokeGrant { key: asking.key()?, user: asking.user()? }).await.map(done)
}

pub async fn change_passphrase(asking: &Asking) -> Reply {
    let (key, new_passphrase) = (asking.key()?, new_passphrase(asking)?);
    asking.ask(ChangePassphrase { key, new_passphrase }).await.map(done)
}

async fn find_grant(asking: &Asking) -> Reply<Grant> {
    asking.ask(GetGrant { key: asking.key()?, user: asking.user()? }).await
}

/// A binding that was asked for and not made would leave the grant weaker than its user believes.
fn new_passphrase(asking: &Asking) -> Reply<Passphrase> {
    if asking.request.inner.get("server-binding").is_some_and(|methods| methods != b"[]") {
        return Err(refused("Chancery has no server binding methods; leave the binding out"));
    }
    asking.required_secret("new-passphrase")
}
