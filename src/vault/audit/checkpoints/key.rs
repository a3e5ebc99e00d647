//! Signing a checkpoint with an instance's own key. That key signs nothing else.

use base64::{Engine, prelude::BASE64_STANDARD};
use openssl::{
    pkey::{PKey, Private},
    sign::Signer,
};

use crate::protocol::{
    Result, Time,
    audit_log::checkpoint::{VERSION, text},
    ops::checkpoints::Checkpoint,
};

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
