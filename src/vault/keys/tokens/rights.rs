//! Recognising a token, and what it allows.

use super::PREFIX;
use crate::{
    protocol::{Error, Id, Result, Secret, Time, ops::signing::SignOperation},
    vault::{
        call::{Actor, Call, TokenRights, Via, unknown_caller},
        db::args,
        identity::UserRow,
        keyring::{Bearer, BearerKind, Holder, KeySecret},
        keys::KeyRow,
    },
};

pub async fn authenticate(call: &mut Call, token: &Secret) -> Result<Actor> {
    call.event.credential = "token".to_owned();
    let unknown = || unknown_caller("This token is unknown or was revoked. Make a new one.");
    let token = Bearer::parse(PREFIX, token).ok_or_else(unknown)?;
    let query = "SELECT users.*, tokens.name AS label, key_id, operations, rules, wrap, expires \
        FROM tokens JOIN users ON users.id = user_id WHERE tokens.id = $1";
    let row = call.db().first(query, args![token.id]).await?.ok_or_else(unknown)?;
    let (user, key_id) = (UserRow::read(&row)?, row.get::<Id>("key_id")?);
    let holder = Holder { key: &key_id, user: &user.id };
    let secret = KeySecret::from_bearer(&row.get("wrap")?, BearerKind::Token, &token, holder)?;
    let secret = secret.ok_or_else(unknown)?;

    // The caller has the real token, and may learn why it does not work.
    call.event.credential = format!("token:{}", token.id);
    call.event.user = Some(user.name.to_string());
    call.event.user_id = Some(user.id.to_string());
    call.note_origin([("token".to_owned(), row.get("label")?)].into());
    let expires: Time = row.get("expires")?;
    if expires <= call.now {
        return Err(unknown_caller(&format!("This token expired at {expires}. Make a new one.")));
    }
    if user.disabled {
        return Err(unknown_caller("This token's user is disabled. Ask a server admin."));
    }
    let (operations, rules) = (row.get("operations")?, row.get("rules")?);
    let rights = TokenRights { id: token.id, operations, rules, key_id, secret };
    Ok(user.actor(Via::Token(rights)))
}

/// The secret that the token holds, if it is for this key and this kind of signature.
pub fn unlock(token: &TokenRights, key: &KeyRow, operation: SignOperation) -> Result<KeySecret> {
    if key.id != token.key_id {
        let message = format!("This token is for another key. Make one for {}.", key.info.name);
        return Err(Error::forbidden(message));
    }
    if !token.operations.contains(&operation) {
        let message = format!("This token does not allow {operation}. Make one that does.");
        return Err(Error::forbidden(message));
    }
    Ok(token.secret.clone())
}
