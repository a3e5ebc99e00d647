//! Reads the codec's parts off a stream, never a byte too many, and streams payloads both ways.

use std::io;

use bytes::Bytes;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use zeroize::Zeroizing;

use super::{
    Error, Fields, Op, Space, Version,
    auth::{NO_TAG, Tag},
    codec::RequestHeader,
    link::PATIENCE,
};
use crate::protocol::{BLOCK, Payload, Spool, budget::Pace};

pub trait Source: AsyncRead + Unpin + Send {}
impl<T: AsyncRead + Unpin + Send> Source for T {}

pub async fn request_header(from: &mut impl Source) -> Result<RequestHeader, Error> {
    let version = Version::decode(from.read_u32().await?.to_be_bytes())?;
    let fields = fields(from).await?.to_vec();
    Ok(RequestHeader { version, fields, payload_length: length(from, version).await? })
}

/// A reply's code and fields, undecoded.
pub async fn reply_header(from: &mut impl Source) -> io::Result<Vec<u8>> {
    let code = from.read_u32().await?.to_be_bytes();
    Ok([&code[..], &fields(from).await?].concat())
}

pub async fn fields(from: &mut impl Source) -> io::Result<Zeroizing<Vec<u8>>> {
    fields_or_end(from).await?.ok_or_else(ended_early)
}

/// One set of fields, undecoded, or `None` if the stream ends before it starts.
pub async fn fields_or_end(from: &mut impl Source) -> io::Result<Option<Zeroizing<Vec<u8>>>> {
    let mut count = [0];
    if from.read(&mut count).await? == 0 {
        return Ok(None);
    }
    // Sized for the worst, so that growing leaves no copy of a secret behind.
    let mut bytes = Zeroizing::new(Vec::with_capacity(1 + 512 * usize::from(count[0])));
    bytes.extend(count);
    while let more @ 1.. = Fields::wanted(&bytes) {
        let start = bytes.len();
        bytes.resize(start + more, 0);
        from.read_exact(bytes.split_at_mut(start).1).await?;
    }
    Ok(Some(bytes))
}

pub async fn length(from: &mut impl Source, version: Version) -> io::Result<u64> {
    match version {
        Version::Zero => from.read_u32().await.map(u64::from),
        Version::One => from.read_u64().await,
    }
}

pub async fn tag(from: &mut impl Source) -> io::Result<Tag> {
    let mut tag = NO_TAG;
    from.read_exact(&mut tag).await?;
    Ok(tag)
}

/// Reads `length` bytes, showing each block to `watch`. A payload small enough to be a secret key
/// never touches the disk.
pub async fn payload(
    from: &mut impl Source,
    length: u64,
    space: &Space,
    mut watch: impl FnMut(&[u8]) -> Result<(), Error> + Send,
) -> Result<Payload, Error> {
    if let Err(error) = space.admit(length) {
        discard(from, length).await?;
        return Err(Error::Storage(error));
    }
    let mut pace = Pace::new(PATIENCE);
    if length <= Op::ImportKey.payload_limit() {
        let bytes = paced_block(from, length, &mut pace).await?;
        watch(&bytes)?;
        return Ok(bytes.into());
    }
    let (mut spool, mut left) = (Spool::new(space.dir.clone()), length);
    while left > 0 {
        let bytes = paced_block(from, left.min(BLOCK as u64), &mut pace).await?;
        left -= bytes.len() as u64;
        watch(&bytes)?;
        if let Err(error) = spool.write(bytes).await {
            drop(spool);
            discard(from, left).await?;
            return Err(Error::Storage(error));
        }
    }
    spool.finish().await.map_err(Error::Storage)
}

/// Reads `length` bytes into memory. The caller has bounded it.
pub async fn block(from: &mut impl Source, length: u64) -> io::Result<Bytes> {
    let mut bytes = vec![0; length as usize];
    from.read_exact(&mut bytes).await?;
    Ok(bytes.into())
}

async fn paced_block(from: &mut impl Source, length: u64, pace: &mut Pace) -> io::Result<Bytes> {
    let mut bytes = Vec::with_capacity(length as usize);
    while let missing @ 1.. = length - bytes.len() as u64 {
        read_some(from, missing, &mut bytes, pace).await?;
    }
    Ok(bytes.into())
}

/// Appends at least one byte and at most `most`, from a sender that must keep up the pace.
pub(crate) async fn read_some(
    from: &mut impl Source,
    most: u64,
    bytes: &mut Vec<u8>,
    pace: &mut Pace,
) -> io::Result<()> {
    let read = pace.wait(from.take(most).read_buf(bytes)).await;
    let count = read.map_err(|slow| io::Error::new(io::ErrorKind::TimedOut, slow))??;
    pace.arrived(count);
    if count == 0 { Err(ended_early()) } else { Ok(()) }
}

/// Reads past `length` bytes, or to the stream's end if that comes first.
pub async fn discard(from: &mut impl Source, length: u64) -> io::Result<()> {
    tokio::io::copy(&mut from.take(length), &mut tokio::io::sink()).await.map(drop)
}

/// Writes a payload's bytes, showing each block to `watch`.
pub async fn send_payload(
    to: &mut (impl AsyncWrite + Unpin + Send),
    mut payload: Payload,
    mut watch: impl FnMut(&[u8]) -> Result<(), Error> + Send,
) -> Result<(), Error> {
    while let Some(block) = payload.next_block().await.map_err(|e| Error::Storage(e.into()))? {
        watch(&block)?;
        to.write_all(&block).await?;
    }
    Ok(())
}

pub fn unwatched(_: &[u8]) -> Result<(), Error> {
    Ok(())
}

pub fn ended_early() -> io::Error {
    io::Error::new(io::ErrorKind::UnexpectedEof, "the peer ended its stream too early")
}
