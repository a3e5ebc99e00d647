//! Passwords. An unknown, disabled or passwordless user costs the same work and gets the same
//! reply as a wrong password.

use super::{Guess, UserRow, personal_tokens, second_factor};
use crate::{
    protocol::{Code, Error, Password, Result, Secret},
    vault::{
        call::{Actor, Call, Via, unknown_caller},
        keyring::{Bearer, Kdf, PasswordHash},
    },
};

/// Every way in by password comes through here, so none can skip the second factor. A personal API
/// token stands in for both, for clients that can only send a password.
pub async fn authenticate(call: &mut Call, name: &str, password: &Password) -> Result<Actor> {
    let token = Secret::from(password.expose());
    if Bearer::parse(personal_tokens::PREFIX, &token).is_some() {
        let actor = personal_tokens::authenticate(call, &token).await?;
        let own = Some(actor).filter(|actor| actor.name.as_str().eq_ignore_ascii_case(name));
        return own.ok_or_else(|| unknown_caller("This personal API token is another user's."));
    }
    let (user, code) = (check_password(call, name, password).await?, call.caller.code.take());
    second_factor::require_code(call, &user.id, password, code.as_ref()).await?;
    Ok(user.actor(Via::Password))
}

/// For a signed-in user who types their password again, in the field `password`.
pub async fn confirm_password(call: &mut Call, password: &Password) -> Result<()> {
    let name = call.actor()?.name.clone();
    let checked = check_password(call, name.as_str(), password).await;
    checked.map(drop).map_err(|error| match error.code {
        Code::Unauthenticated => {
            Error::forbidden("The current password is wrong.").field("password")
        }
        _ => error,
    })
}

async fn check_password(call: &mut Call, name: &str, password: &Password) -> Result<UserRow> {
    let user = named_user(call, name).await?;
    let hash = match user.as_ref().and_then(|user| user.password.clone()) {
        Some(hash) => hash,
        None => PasswordHash::decoy(Kdf::fresh(call.vault.kdf_cost)?),
    };
    let guess = Guess {
        // Or each spelling of the name would have guesses of its own.
        subject: format!("password:{}", name.to_ascii_lowercase()),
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
    let wrong = |what| unknown_caller(&format!("The user name or {what} is wrong."));
    // A peer's name is compared with its certificate's, so its case counts, as it does for Sigul.
    let is_named = |actor: &Actor| actor.name.as_str() == name;
    if let Some(password) = password {
        let actor = authenticate(call, name, password).await?;
        return Some(actor).filter(is_named).ok_or_else(|| wrong("password"));
    }
    let actor = named_user(call, name).await?.map(|user| user.actor(Via::Peer));
    actor.filter(is_named).ok_or_else(|| wrong("passphrase"))
}

/// An unknown name stays out of the audit log: it is often a password in the wrong field.
async fn named_user(call: &mut Call, name: &str) -> Result<Option<UserRow>> {
    let Ok(name) = name.parse() else { return Ok(None) };
    let user = UserRow::by_typed_name(call.db(), &name).await?;
    if let Some(user) = &user {
        call.event.user = Some(user.name.to_string());
        call.event.user_id = Some(user.id.to_string());
    }
    Ok(user.filter(|user| !user.disabled))
}
