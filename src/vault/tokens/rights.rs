//! Recognising a token, and what it allows.

use super::{PREFIX, context};
use crate::{
    protocol::{
        Error, Id, Result, Secret, Time,
        ops::{rules::Rules, signing::SignOperation},
    },
    vault::{
        auth::{Actor, Via, unknown_caller},
        call::Call,
        db::args,
        keys::{KeyRow, KeySecret},
        rules,
        secrets::{Bearer, Sealed},
        users::UserRow,
    },
};

#[derive(Clone)]
pub struct TokenRights {
    pub id: Id,
    pub operations: Vec<SignOperation>,
    pub rules: Rules,
    key_id: Id,
    secret: KeySecret,
}

pub async fn authenticate(call: &mut Call, token: &Secret) -> Result<Actor> {
    call.event.credential = "token".to_owned();
    let unknown = || unknown_caller("This token is unknown or was revoked. Make a new one.");
    let token = Bearer::parse(PREFIX, token).ok_or_else(unknown)?;
    let query = "SELECT users.*, tokens.name AS label, key_id, operations, rules, wrap, expires \
        FROM tokens JOIN users ON users.id = user_id WHERE tokens.id = $1";
    let row = call.db().first(query, args![token.id]).await?.ok_or_else(unknown)?;
    let (user, key_id) = (UserRow::read(&row)?, row.get::<Id>("key_id")?);
    let context = context(&token.id, &key_id, &user.id);
    let secret = row.get::<Sealed>("wrap")?.open_material(&token.wrapping_key()?, &context);
    let secret = KeySecret(secret.ok_or_else(unknown)?);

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
    let (operations, rules) = (row.get("operations")?, rules::read(&row)?);
    let rights = TokenRights { id: token.id, operations, rules, key_id, secret };
    Ok(Actor::new(user, Via::Token(rights)))
}

impl TokenRights {
    pub fn unlock(&self, key: &KeyRow, operation: SignOperation) -> Result<KeySecret> {
        if key.id != self.key_id {
            let message = format!("This token is for another key. Make one for {}.", key.info.name);
            return Err(Error::forbidden(message));
        }
        if !self.operations.contains(&operation) {
            let message = format!("This token does not allow {operation}. Make one that does.");
            return Err(Error::forbidden(message));
        }
        Ok(self.secret.clone())
    }
}
