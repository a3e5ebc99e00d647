//! Version 1's authenticated payload: a `u64` length, the bytes, and their HMAC.

use std::{path::Path, sync::Arc};

use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::{
    Error, Op,
    auth::{Key, same},
    frame::{self, Source},
    link::Sender,
};
use crate::protocol::Payload;

pub async fn send(to: &mut Sender, key: &Key, payload: Payload) -> Result<(), Error> {
    let mut mac = key.start()?;
    to.write_u64(payload.len()).await?;
    frame::send_payload(to, payload, |block| mac.update(block)).await?;
    to.write_all(&mac.finish()?).await?;
    Ok(to.flush().await?)
}

/// The payload, and whether its HMAC is right.
pub async fn receive(
    from: &mut impl Source,
    key: &Key,
    spool_dir: &Arc<Path>,
) -> Result<(Payload, bool), Error> {
    let length = from.read_u64().await?;
    Op::SignRpm.check_length(length)?;
    let mut mac = key.start()?;
    match frame::payload(from, length, spool_dir, |block| mac.update(block)).await {
        Ok(payload) => Ok((payload, same(&frame::tag(from).await?, &mac.finish()?))),
        Err(error @ Error::Storage(_)) => frame::tag(from).await.map(|_| Err(error))?,
        Err(error) => Err(error),
    }
}
