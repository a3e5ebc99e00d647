//! Finding the server's key that a tool asks for. gpg takes a fingerprint, a key id, an address or a
//! user ID, and the server takes a name. Whatever is unclear is an error, never a guess.

use std::env;

use crate::{
    cli::{
        Failure, Outcome,
        remote::calling::{Access, ServerArgs, failure},
    },
    client::{self, Connection},
    formats::openpgp::{PublicKey, key_id},
    protocol::{Code, KeyName, typed},
    trust::printable,
};

pub struct Key {
    pub name: KeyName,
    pub public: PublicKey,
}

/// The key in `CHANCERY_KEY`.
pub fn usual_name() -> Option<KeyName> {
    env::var("CHANCERY_KEY").ok()?.trim().parse().ok()
}

/// The keys to choose from when none is asked for: `CHANCERY_KEY`, or else the credential's.
pub fn at_hand(server: &ServerArgs) -> Outcome<Vec<Key>> {
    match usual_name() {
        Some(name) => Ok(vec![named(&server.connect(Access::Public)?, name).map_err(failure)?]),
        None if env::var_os("CHANCERY_KEY")
            .is_some_and(|it| !it.as_encoded_bytes().trim_ascii().is_empty()) =>
        {
            Err(Failure::Usage(
                "CHANCERY_KEY is not the name of one key; correct it, or name a key with -u".into(),
            ))
        }
        None => of_credential(server),
    }
}

pub fn find(server: &ServerArgs, wanted: Option<&str>) -> Outcome<Key> {
    let Some(wanted) = wanted.map(str::trim).filter(|it| !it.is_empty()) else {
        let message = "no key: set CHANCERY_KEY, or name one with -u or git's user.signingkey";
        let only = <[Key; 1]>::try_from(at_hand(server)?);
        return only.map(|[key]| key).map_err(|_| Failure::Usage(message.into()));
    };
    let (public, id) = (server.connect(Access::Public)?, id_in(wanted));
    // Nobody gets signatures that were meant for a fingerprint by naming a key after it.
    let name =
        wanted.parse::<KeyName>().ok().filter(|_| id.as_ref().is_none_or(|it| it.len() < 32));
    let by_name = || match name.clone().map(|name| named(&public, name)) {
        Some(Err(client::Error::Refused(problem))) if problem.is(&[Code::KeyNotFound]) => Ok(None),
        found => found.transpose().map_err(failure),
    };
    // An address or a key id can also be a key's name, so those are compared first.
    let is_plain_name = id.is_none() && !wanted.contains('@');
    if is_plain_name && let Some(key) = by_name()? {
        return Ok(key);
    }
    if let Some(usual) = usual_name() {
        let key = named(&public, usual).map_err(failure)?;
        if key.answers_to(wanted) {
            return Ok(key);
        }
    }
    let namesake = if is_plain_name { None } else { by_name()? };
    let mut keys = match of_credential(server) {
        Ok(keys) => keys,
        // Verifying needs no credential.
        Err(_) if namesake.is_some() => Vec::new(),
        Err(Failure::Usage(cause)) => {
            return Err(none_such(wanted, &format!("and no other can be looked up ({cause})")));
        }
        Err(other) => return Err(other),
    };
    keys.retain(|key| key.answers_to(wanted));
    keys.extend(namesake.filter(|it| keys.iter().all(|key| key.name != it.name)));
    <[Key; 1]>::try_from(keys).map(|[key]| key).map_err(|keys| {
        let names: Vec<_> = keys.iter().take(10).map(|key| key.name.as_str()).collect();
        match names.is_empty() {
            true => none_such(wanted, "nor any that you can sign with"),
            false => Failure::Usage(format!(
                "\"{}\" describes several keys ({}); give a name or a fingerprint",
                printable(wanted),
                names.join(", ")
            )),
        }
    })
}

fn none_such(wanted: &str, others: &str) -> Failure {
    Failure::Usage(format!(
        "\"{}\" is not a key's name on the server, and does not describe the key in CHANCERY_KEY, \
         {others}; give the key's name or fingerprint",
        printable(wanted)
    ))
}

fn named(connection: &Connection, name: KeyName) -> client::Result<Key> {
    Ok(Key { public: connection.public_key(&name)?, name })
}

fn of_credential(server: &ServerArgs) -> Outcome<Vec<Key>> {
    let keys = server.connect(Access::Signer)?.signing_keys().map_err(failure)?;
    Ok(keys.into_iter().map(|(name, public)| Key { name, public }).collect())
}

fn id_in(wanted: &str) -> Option<String> {
    typed::key_id(wanted).filter(|id| id.len() >= 8)
}

/// Whether this is the part that an id with gpg's `!` insists on. Any other request takes any part.
pub fn may_be_signed_by(wanted: Option<&str>, fingerprint: &str) -> bool {
    let exact = wanted.filter(|it| it.trim_end().ends_with('!')).and_then(id_in);
    exact.is_none_or(|id| has_id(fingerprint, &id))
}

fn has_id(fingerprint: &str, id: &str) -> bool {
    fingerprint.ends_with(id) || key_id(fingerprint) == id
}

impl Key {
    /// The key as it was before any revocation, so that it can still be recognized.
    pub fn unrevoked(&self) -> PublicKey {
        self.public.before_revocation().unwrap_or_else(|| self.public.clone())
    }

    /// Unlike gpg, this takes no mere part of a user ID: only all of it, its name or its address.
    fn answers_to(&self, wanted: &str) -> bool {
        let key = self.unrevoked();
        if let Some(id) = id_in(wanted) {
            return key.fingerprints().iter().any(|part| has_id(part, &id));
        }
        let wanted = wanted.strip_prefix('=').unwrap_or(wanted).to_lowercase();
        let bare = wanted.strip_prefix('<').and_then(|it| it.strip_suffix('>')).unwrap_or(&wanted);
        key.user_ids().iter().map(|user| user.to_lowercase()).any(|user| {
            let parts = user.strip_suffix('>').and_then(|it| it.rsplit_once('<'));
            let is_part = |(name, address): (&str, &str)| name.trim() == wanted || address == bare;
            user == bare || parts.is_some_and(is_part)
        })
    }
}
