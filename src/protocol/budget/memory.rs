//! Memory for the inputs that are worked on whole: texts, and packages' headers. It is taken once
//! an input has arrived and given back before the reply is sent, so a slow caller holds none.

use std::{
    path::Path,
    sync::{Arc, LazyLock},
    time::Duration,
};

use super::{Budget, Holder, Lease, MIB, Size, kib};
use crate::{
    formats::{
        ima,
        rpm::{Head, MAX_HEAD},
    },
    protocol::{
        BLOCK, Code, Error, Operation, Payload, Result, Spool,
        ops::{
            signing::{SignOperation, SignRpm, SignRpmHeader, TEXT_LIMIT},
            verification::FindSigner,
        },
    },
};

/// An input, and what parsing and signing make of it, take up to this many times its size.
const COPIES: u64 = 4;
const WAIT: Duration = Duration::from_secs(60);

static MEMORY: LazyLock<Budget> =
    LazyLock::new(|| Budget::new("memory for large inputs", Size::each(192 * MIB, 256 * MIB)));

/// Waits for room to work on `bytes` of input. A block or less is covered by the upload's place.
pub async fn take(bytes: u64) -> Result<Option<Lease>> {
    if bytes <= BLOCK as u64 {
        return Ok(None);
    }
    let (holder, amount) = (Holder::current(), kib(bytes.saturating_mul(COPIES)));
    let taken = tokio::time::timeout(WAIT, MEMORY.wait(&holder, amount)).await.map_err(|_| {
        let message = "The server is busy with other large inputs. Retry in a moment.";
        Error::new(Code::Busy, message).retry_after(5)
    })?;
    taken.map(Some)
}

/// The same, for reading the head of a package.
pub async fn take_for_head(package: &Payload) -> Result<Option<Lease>> {
    take(held_of_package(package).await?).await
}

/// How much of a package must be read to have its head, or to know that it has none. If that is
/// more than there is, a longer start of the package may give a higher answer.
pub async fn head_length(package: &Payload) -> Result<u64> {
    let mut length = 0;
    // The lead, the signature header and the main header each tell where the next one ends.
    for _ in 0..3 {
        if length > package.len() {
            break;
        }
        let _room = take(length).await?;
        match Head::wanted(&package.first(length).into_bytes().await?) {
            Ok(wanted) => length = wanted as u64,
            Err(_) => break,
        }
    }
    Ok(length)
}

async fn held_of_package(package: &Payload) -> Result<u64> {
    if package.len() <= BLOCK as u64 {
        return Ok(package.len());
    }
    Ok(head_length(package).await?.min(package.len()))
}

/// An operation's room in memory, and on disk for its reply.
pub struct Work {
    memory: Option<Lease>,
    reply: Option<Spool>,
}

impl Work {
    /// The reply's space is taken now, so that no signature is made and then lost for want of it.
    pub async fn begin(spool_dir: &Arc<Path>, operation: &str, input: &Payload) -> Result<Self> {
        let (held, reply_bytes) = needs(operation, input).await?;
        let reply = match held > BLOCK as u64 && reply_bytes > 0 {
            true => Some(Spool::with_room(spool_dir.clone(), reply_bytes + BLOCK as u64)?),
            false => None,
        };
        Ok(Self { memory: take(held).await?, reply })
    }

    /// Moves a large reply out of memory.
    pub async fn finish(self, mut reply: Payload) -> Result<Payload> {
        let Self { memory: _until_moved, reply: Some(mut spool) } = self else { return Ok(reply) };
        while let Some(block) = reply.next_block_in_memory() {
            spool.write(block).await?;
        }
        Ok(spool.finish().await?.followed_by(reply))
    }
}

/// How much of its input an operation holds, and how large a reply it can make of that.
async fn needs(operation: &str, input: &Payload) -> Result<(u64, u64)> {
    // An input over its limit is refused unread.
    let whole = |limit| if input.len() <= limit { input.len() } else { 0 };
    if [SignRpm::NAME, SignRpmHeader::NAME].contains(&operation) {
        let head = held_of_package(input).await?;
        return Ok((head, head));
    }
    if operation == SignOperation::SignIma.name() {
        let head = held_of_package(input).await?;
        // The new signatures are in memory twice: as a list, and in the reply.
        let (added, most) = (ima::longest_list(head), MAX_HEAD as u64);
        return Ok(((head + added * 2 / COPIES).min(most), (head + added).min(most)));
    }
    if operation == FindSigner::NAME {
        let is_package = Head::wanted(&input.first(4).into_bytes().await?).is_ok();
        let held = if is_package { held_of_package(input).await? } else { whole(2 * TEXT_LIMIT) };
        return Ok((held, 0));
    }
    // A kind with a limit of its own is read whole. Escaping a text's dashes can double it.
    let kind = SignOperation::ALL.into_iter().find(|kind| kind.name() == operation);
    let held = kind.and_then(|it| it.kind().limit.as_ref()).map_or(0, |limit| whole(limit.bytes));
    Ok((held, 2 * held))
}
