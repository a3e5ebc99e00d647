//! Passwords. An unknown, disabled or passwordless user costs the same work and gets the same
//! reply as a wrong password.

use super::{Actor, Guess, Via, unknown_caller};
use crate::{
    protocol::{Password, Result},
    vault::{
        call::Call,
        secrets::{Kdf, PasswordHash},
        users::UserRow,
    },
};

pub async fn check_password(call: &mut Call, name: &str, password: &Password) -> Result<UserRow> {
    let user = named_user(call, name).await?;
    let hash = match user.as_ref().and_then(|user| user.password.clone()) {
        Some(hash) => hash,
        None => PasswordHash::decoy(Kdf::fresh(call.vault.kdf_cost)?),
    };
    let guess = Guess {
        subject: format!("password:{name}"),
        kdf: hash.kdf(),
        typed: password.expose(),
        wrong: unknown_caller("The user name or password is wrong."),
    };
    guess.judge(call, |derived| user.clone().filter(|_| hash.matches(derived))).await
}

pub async fn authenticate_peer(
    call: &mut Call,
    name: &str,
    password: Option<&Password>,
) -> Result<Actor> {
    if let Some(password) = password {
        return Ok(Actor::new(check_password(call, name, password).await?, Via::Password));
    }
    let user = named_user(call, name).await?;
    let user = user.ok_or_else(|| unknown_caller("The user name or passphrase is wrong."))?;
    Ok(Actor::new(user, Via::Peer))
}

/// An unknown name stays out of the audit log: it is often a password in the wrong field.
async fn named_user(call: &mut Call, name: &str) -> Result<Option<UserRow>> {
    let Ok(name) = name.parse() else { return Ok(None) };
    let user = UserRow::by_name(call.db(), &name).await?;
    if let Some(user) = &user {
        call.event.user = Some(user.name.to_string());
        call.event.user_id = Some(user.id.to_string());
    }
    Ok(user.filter(|user| !user.disabled))
}
