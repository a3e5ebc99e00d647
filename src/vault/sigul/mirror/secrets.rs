//! The secrets that Sigul asks for with every request. A session or a token holds its owner's,
//! sealed under its own secret, so the database alone opens none of them.

use zeroize::Zeroizing;

use super::MirrorCall;
use crate::{
    protocol::{
        Caller, Credential, Error, Id, KeyName, Passphrase, Password, Payload, Request, Result,
        Secret, Time,
        ops::{
            sessions::{NewSession, SignIn},
            tokens::{CreateToken, NewToken},
        },
    },
    vault::{
        call::{Call, Via, unknown_caller},
        db::{Sql, args},
        identity::sessions,
        keyring::{Bearer, Context, KeySecret, Sealed},
        keys::{KeyRow, tokens},
    },
};

/// What a caller signed in with.
#[derive(Clone)]
pub enum SignInSecret {
    Password(Password),
    Passphrase(KeyName, Passphrase),
}

impl MirrorCall {
    /// Begins a session that holds `held`, or nothing for a caller with a certificate.
    pub async fn sign_in(
        &mut self,
        sign_in: SignIn,
        held: Option<&SignInSecret>,
    ) -> Result<NewSession> {
        let request = Request::new(&Caller::default(), &sign_in, Payload::default())?;
        let response = match self.call.actor()?.via {
            Via::Password => self.pass_on(request).await,
            _ => self.pass_on_with(self.caller().credential.clone(), request).await,
        };
        let (new, _) = response?.reply::<SignIn>()?;
        self.keep(&new.session, held).await?;
        Ok(new)
    }

    /// Has the caller's session, if they have one, hold a secret that they have just changed.
    pub async fn hold_instead(&self, held: &SignInSecret) -> Result<()> {
        match &self.caller().credential {
            Credential::Session(cookie) => self.keep(cookie, Some(held)).await,
            _ => Ok(()),
        }
    }

    async fn keep(&self, cookie: &Secret, held: Option<&SignInSecret>) -> Result<()> {
        let (key, secret) = match held {
            None => (None, None),
            Some(SignInSecret::Password(password)) => (None, Some(password.expose())),
            Some(SignInSecret::Passphrase(key, passphrase)) => {
                let row = KeyRow::by_name(self.call.db(), key).await?;
                (Some(row.ok_or_else(|| KeyRow::missing(key))?.id), Some(passphrase.expose()))
            }
        };
        let (session, user) = (bearer(cookie)?, &self.call.actor()?.id);
        let (under, context) =
            (session.wrapping_key()?, Context::sigul_session(&session.id, user, key.as_ref()));
        let sealed =
            secret.map(|text| Sealed::new(&under, &context, text.as_bytes())).transpose()?;
        let statement = "INSERT INTO sigul_sessions VALUES ($1, $2, $3, $4) \
            ON CONFLICT (session_id) DO UPDATE SET key_id = $3, sealed = $4";
        self.call.db().write(statement, args![session.id, user, key, sealed]).await.map(drop)
    }

    /// Makes a token that holds a passphrase which Sigul has accepted.
    pub async fn issue_token(
        &mut self,
        wanted: CreateToken,
        passphrase: &Passphrase,
    ) -> Result<NewToken> {
        let key = KeyRow::exactly_of(&mut self.call, &wanted.key).await?;
        let secret = KeySecret::random()?;
        let change = self.call.begin().await?;
        let new = tokens::issue(&mut self.call, &change, wanted, &key, &secret).await?;
        let id = &new.details.id;
        let sealed = secret.seal_sigul_passphrase(id, passphrase)?;
        change.execute("INSERT INTO sigul_tokens VALUES ($1, $2)", args![id, sealed]).await?;
        self.call.commit(change).await?;
        Ok(new)
    }
}

/// For a caller who has been recognised.
pub async fn of_session(call: &Call) -> Result<Option<SignInSecret>> {
    let Credential::Session(cookie) = &call.caller.credential else { return Ok(None) };
    let ended = || unknown_caller("Your session has ended. Sign in again.");
    let session = bearer(cookie)?;
    let query = "SELECT key_id, name, sigul_sessions.sealed FROM sigul_sessions \
        LEFT JOIN keys ON keys.id = key_id WHERE session_id = $1";
    let row = call.db().first(query, args![session.id]).await?.ok_or_else(ended)?;
    let Some(sealed) = row.get::<Option<Sealed>>("sealed")? else { return Ok(None) };
    let key: Option<Id> = row.get("key_id")?;
    let context = Context::sigul_session(&session.id, &call.actor()?.id, key.as_ref());
    let secret = text(sealed.open(&session.wrapping_key()?, &context)).ok_or_else(ended)?;
    Ok(Some(match row.get("name")? {
        Some(key) => SignInSecret::Passphrase(key, secret.into()),
        None => SignInSecret::Password(secret.into()),
    }))
}

/// `secret` is what the token's own wrap holds.
pub async fn of_token(sql: &Sql, token: &Id, secret: &KeySecret) -> Result<Passphrase> {
    let revoked = || unknown_caller("This token has just been revoked. Make a new one.");
    let query = "SELECT sealed FROM sigul_tokens WHERE token_id = $1";
    let sealed = sql.first(query, args![token]).await?.ok_or_else(revoked)?.get("sealed")?;
    Ok(text(secret.open_sigul_passphrase(token, &sealed)).ok_or_else(revoked)?.into())
}

/// Such sessions open nothing already. One that has only just begun may be about to get its row.
pub async fn end_emptied_sessions(tx: &Sql, now: Time) -> Result<()> {
    let statement = "DELETE FROM sessions \
        WHERE created < $1 AND id NOT IN (SELECT session_id FROM sigul_sessions)";
    tx.execute(statement, args![now.plus(-Time::MINUTE)]).await.map(drop)
}

fn bearer(cookie: &Secret) -> Result<Bearer> {
    Bearer::parse(sessions::PREFIX, cookie).ok_or_else(|| Error::internal("a malformed session"))
}

fn text(opened: Option<Zeroizing<Vec<u8>>>) -> Option<Secret> {
    Some(str::from_utf8(&opened?).ok()?.into())
}
