//! Signing and checking one checkpoint. `docs/audit-proof.md` gives the text that is signed.

use base64::{Engine, prelude::BASE64_STANDARD};
use openssl::{
    pkey::{Id, PKey, Private},
    sign::{Signer, Verifier},
};

use crate::{
    protocol::{Error, Result, Time, ops::proof::Checkpoint},
    saved,
};

const VERSION: i64 = 1;

pub fn sign(key: &PKey<Private>, row: i64, hash: String) -> Result<Checkpoint> {
    let (time, public_key) = (Time::now(), public_key(key)?);
    let mut checkpoint =
        Checkpoint { version: VERSION, row, hash, time, public_key, signature: String::new() };
    let signature = Signer::new_without_digest(key)?.sign_oneshot_to_vec(&text(&checkpoint))?;
    checkpoint.signature = BASE64_STANDARD.encode(signature);
    Ok(checkpoint)
}

pub fn public_key(key: &PKey<Private>) -> Result<String> {
    Ok(BASE64_STANDARD.encode(key.public_key_to_der()?))
}

/// Reads a checkpoint's file, as it was downloaded or saved again.
pub fn parse(bytes: &[u8]) -> Result<Checkpoint> {
    let checkpoint = serde_json::from_slice(&saved::without_bom(bytes)).map_err(|_| {
        Error::invalid("This is not a checkpoint. Get one from the portal's Audit page.")
    })?;
    require_genuine(&checkpoint).map(|()| checkpoint)
}

pub fn require_genuine(checkpoint: &Checkpoint) -> Result<()> {
    if checkpoint.version > VERSION {
        return Err(Error::invalid("This checkpoint needs a newer Chancery."));
    }
    is_genuine(checkpoint).then_some(()).ok_or_else(|| {
        Error::invalid("This checkpoint was altered: its signature is wrong. Use another copy.")
    })
}

/// Whether the key that it names signed it. Whose key that is, it cannot say.
pub fn is_genuine(checkpoint: &Checkpoint) -> bool {
    let verified = || {
        let key = PKey::public_key_from_der(&BASE64_STANDARD.decode(&checkpoint.public_key).ok()?);
        let key = key.ok().filter(|key| key.id() == Id::ED25519)?;
        let signature = BASE64_STANDARD.decode(&checkpoint.signature).ok()?;
        Verifier::new_without_digest(&key).ok()?.verify_oneshot(&signature, &text(checkpoint)).ok()
    };
    checkpoint.version == VERSION && checkpoint.row >= 0 && verified() == Some(true)
}

fn text(Checkpoint { version, row, hash, time, .. }: &Checkpoint) -> Vec<u8> {
    format!("chancery audit checkpoint {version}\nrow {row}\nhash {hash}\ntime {time}\n").into()
}
