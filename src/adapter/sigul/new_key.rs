//! Generating and importing keys. Sigul's server exits when gpg surprises it, so whatever gpg
//! could refuse is refused here first.

use super::{
    Errand, Relay, callers::check_length, keys::public_key, line::FIELD_LIMIT, unsupported,
    users::name_taken,
};
use crate::{
    protocol::{
        Code, Error, Id, Result, Time,
        ops::keys::{CreateKey, GetKey, Key, ListKeys},
        wire::SigulRequest,
    },
    vault::sigul::mirror::{Fact, check_new_key},
};

/// gpg takes a date in the server's time zone, and counts seconds in 32 bits.
const EARLIEST_EXPIRY: i64 = 2 * Time::DAY;
const LATEST_EXPIRY: i64 = 4_102_444_800;

impl Relay for CreateKey {
    async fn relay(self, errand: &mut Errand) -> Result<Key> {
        let importing = self.secret_key.is_some();
        let call = errand.as_admin(if importing { "import-key" } else { "new-key" })?;
        check(&self)?;
        let (name, owner) = (self.name.clone(), self.initial_admin.clone());
        let owner = owner.unwrap_or(errand.call.user()?);
        errand.call.note("origin", if importing { "imported" } else { "generated" });
        errand.call.note("initial_admin", &owner);
        let call = call.field("key", name.as_str()).field("initial-key-admin", owner.as_str());
        let (call, imported) = match importing {
            true => import(self, call, errand).await.map(|(call, public)| (call, Some(public)))?,
            false => (generate(&self, call, errand.call.now())?, None),
        };
        let answer = errand.line.ask(call).await.map_err(|error| match error.code {
            Code::UserNotFound => error.field("initial_admin"),
            _ => name_taken(error),
        })?;
        let key = match imported {
            Some(armored) => Fact::Key { name: name.clone(), armored },
            None => public_key(&name, answer).await?,
        };
        errand.call.learn([key]).await?;
        errand.call.note_key(&name).await?;
        let grant = Fact::Grant { key: name.clone(), user: owner, key_admin: Some(true) };
        errand.call.commit(vec![grant]).await?;
        errand.call.local(GetKey { key: name }).await
    }
}

fn check(wanted: &CreateKey) -> Result<()> {
    check_new_key(wanted)?;
    check_length(wanted.passphrase.expose(), "passphrase")?;
    if !wanted.format.is_open_pgp() {
        return Err(unsupported("In front of Sigul, keys are OpenPGP keys.").field("format"));
    }
    if wanted.algorithm.is_some() {
        let reason = "Sigul's own settings choose a new key's algorithm. Leave it out, or import.";
        return Err(unsupported(reason).field("algorithm"));
    }
    if wanted.operations.is_some() {
        let reason = "Sigul cannot limit what a key is for. Make a key that may sign anything.";
        return Err(unsupported(reason).field("operations"));
    }
    if wanted.hsm.is_some() {
        return Err(unsupported("Sigul cannot keep a key in an HSM.").field("hsm"));
    }
    if wanted.exportable {
        return Err(unsupported("Sigul never exports a private key.").field("exportable"));
    }
    Ok(())
}

fn generate(wanted: &CreateKey, call: SigulRequest, now: Time) -> Result<SigulRequest> {
    let user_id = wanted.user_id.as_deref().unwrap_or(wanted.name.as_str()).trim();
    let printable = user_id.bytes().all(|byte| matches!(byte, b' '..=b'~'));
    if user_id.is_empty() || user_id.len() > FIELD_LIMIT || !printable {
        let message = "Sigul takes a user ID of 1 to 255 printable ASCII characters.";
        return Err(Error::invalid(message).field("user_id"));
    }
    // gpg takes this field as it is, so it can hold the comment and the address too.
    let call = call.field("name-real", user_id).secret("passphrase", wanted.passphrase.expose());
    Ok(match wanted.expires {
        Some(expires) => call.field("expire-date", expiry_date(expires, now)?),
        None => call,
    })
}

/// The key is opened here and sent under a passphrase made for the purpose, so that Sigul gets one
/// sound key in the form that it expects. Also returns the public key.
async fn import(
    wanted: CreateKey,
    call: SigulRequest,
    errand: &mut Errand,
) -> Result<(SigulRequest, String)> {
    let (passphrase, wrapping) = (wanted.passphrase.clone(), Id::random()?.to_string());
    let (file, public) = errand.call.rewrap_key(wanted, wrapping.clone()).await?;
    errand.read_keys().await?;
    let search = ListKeys { search: Some(public.fingerprint()), ..ListKeys::default() };
    if let Some(twin) = errand.call.local(search).await?.items.first() {
        let message = format!("Sigul holds this key already, as {}. Use that one.", twin.name);
        return Err(Error::new(Code::AlreadyExists, message).field("secret_key"));
    }
    let call = call.secret("passphrase", wrapping).secret("new-passphrase", passphrase.expose());
    Ok((call.payload(file.into_bytes()), public.armored()?))
}

pub fn expiry_date(expires: Time, now: Time) -> Result<String> {
    if expires < now.plus(EARLIEST_EXPIRY) || expires.unix() >= LATEST_EXPIRY {
        let message = "Sigul takes a date from two days ahead to the year 2099.";
        return Err(Error::invalid(message).field("expires"));
    }
    Ok(expires.format("%Y-%m-%d"))
}
