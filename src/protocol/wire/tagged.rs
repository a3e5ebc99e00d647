//! Version 1's authenticated payload: a `u64` length, the bytes, and their HMAC.

use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::{
    Error, Op, Space,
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
    space: &Space,
) -> Result<(Payload, bool), Error> {
    let length = from.read_u64().await?;
    Op::SignRpm.check_length(length)?;
    let mut mac = key.start()?;
    match frame::payload(from, length, space, |block| mac.update(block)).await {
        Ok(payload) => Ok((payload, same(&frame::tag(from).await?, &mac.finish()?))),
        Err(error @ Error::Storage(_)) => frame::tag(from).await.map(|_| Err(error))?,
        Err(error) => Err(error),
    }
}
