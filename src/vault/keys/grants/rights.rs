//! What a caller may do with one key. Being a server admin lets one oversee and manage a key's
//! grants, but opens nothing.

use super::GrantRow;
use crate::{
    protocol::{Code, Error, Result, UserName, ops::keys::Role},
    vault::{call::Call, db::Sql, identity::Guess, keyring::KeySecret, keys::KeyRow},
};

/// A grant whose passphrase the caller has given.
pub struct Unlocked {
    pub secret: KeySecret,
    grant: GrantRow,
}

impl Unlocked {
    /// Who chose the passphrase, if that was somebody else.
    pub fn chosen_by(&self) -> Option<&UserName> {
        self.grant.chosen_by.as_ref()
    }

    /// Checks, inside the write transaction, that the grant was not revoked or changed while the
    /// slow work went on.
    pub async fn confirm(&self, tx: &Sql) -> Result<()> {
        let GrantRow { key_id, user_id, key_admin, wrap, .. } = &self.grant;
        match GrantRow::get(tx, key_id, user_id).await? {
            Some(now)
                if now.key_admin == *key_admin && now.wrap.kdf().salt() == wrap.kdf().salt() =>
            {
                Ok(())
            }
            _ => Err(Error::new(Code::Conflict, "Your grant has just been changed. Try again.")),
        }
    }
}

/// Opens the caller's own grant with the passphrase that they sent.
pub async fn unlock(call: &Call, key: &KeyRow, least: Role) -> Result<Unlocked> {
    let grant = own_grant(call, key, least).await?;
    let name = &key.info.name;
    let passphrase = call.caller.passphrase.as_ref().ok_or_else(|| {
        let message = format!(
            "This needs your passphrase for {name}. To sign, send it in Chancery-Passphrase, \
             or use a token."
        );
        Error::new(Code::PassphraseRequired, message).field("passphrase")
    })?;
    let wrong = format!("That is not your passphrase for {name}.");
    let guess = Guess {
        subject: format!("passphrase:{}:{}", grant.key_id, grant.user_id),
        kdf: grant.wrap.kdf(),
        typed: passphrase.expose(),
        wrong: Error::new(Code::WrongPassphrase, wrong).field("passphrase"),
    };
    let secret = guess.judge(call, |derived| grant.open(derived)).await?;
    key.require_own_secret(&secret, "grant")?;
    // What a key admin does is authenticated in turn, so the key must be the real one.
    if least == Role::KeyAdmin {
        key.require_authentic(call.db())?;
    }
    Ok(Unlocked { secret, grant })
}

/// For changing others' access: a server admin, or a key admin with their passphrase.
pub async fn require_manager(call: &Call, key: &KeyRow) -> Result<Option<Unlocked>> {
    if call.actor()?.admin {
        return Ok(None);
    }
    unlock(call, key, Role::KeyAdmin).await.map(Some)
}

/// For looking: a server admin or a key admin. One who has proved nothing yet gives the passphrase.
pub async fn require_overseer(call: &Call, key: &KeyRow) -> Result<()> {
    let actor = call.actor()?;
    if actor.via.is_whole_user() && !actor.admin {
        own_grant(call, key, Role::KeyAdmin).await.map(drop)
    } else {
        require_manager(call, key).await.map(drop)
    }
}

async fn own_grant(call: &Call, key: &KeyRow, least: Role) -> Result<GrantRow> {
    let grant = GrantRow::get(call.db(), &key.id, &call.actor()?.id).await?;
    let grant = grant.ok_or_else(|| no_grant(key))?;
    if least == Role::KeyAdmin && !grant.key_admin {
        return Err(Error::forbidden(format!(
            "Only a key admin of {} may do this.",
            key.info.name
        )));
    }
    Ok(grant)
}

pub fn no_grant(key: &KeyRow) -> Error {
    Error::forbidden(format!("You have no grant on {}. Ask one of its key admins.", key.info.name))
}
