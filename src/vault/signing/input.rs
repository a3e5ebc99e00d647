//! Reading a call's payload without blocking the async threads.

use std::io;

use openssl::hash::{Hasher, MessageDigest};

use crate::{
    protocol::{BLOCK, Payload, Result},
    vault::call::Call,
};

/// Inputs above this go to the bulk pool, so that they never hold up small ones.
const SMALL: u64 = 1024 * 1024;

/// Runs `read` on the payload. A small one is read on the spot, which is quicker than a turn in a
/// pool.
pub async fn examine<T: Send + 'static>(
    call: &Call,
    read: impl FnOnce(Payload) -> Result<T> + Send + 'static,
) -> Result<T> {
    let payload = call.payload.clone();
    if payload.len() < BLOCK as u64 {
        return read(payload);
    }
    call.vault.bulk.run(call.lane(), move || read(payload)).await
}

pub fn is_large(call: &Call) -> bool {
    call.payload.len() > SMALL
}

pub fn sha256(payload: Payload) -> Result<String> {
    let mut hasher = Hasher::new(MessageDigest::sha256())?;
    let capacity = payload.len().clamp(1, BLOCK as u64) as usize;
    io::copy(&mut io::BufReader::with_capacity(capacity, payload), &mut hasher)?;
    Ok(hex::encode(hasher.finish()?))
}
