//! Receiving a package's lead and headers. Large ones wait in a spool while the rest arrives, and
//! are in memory only while they are worked on.

use std::{path::Path, sync::Arc};

use bytes::Bytes;

use super::Upload;
use crate::{
    formats::rpm::Head,
    protocol::{
        BLOCK, Payload, Result, Spool,
        budget::{self, memory},
    },
};

pub enum ReceivedHead {
    Small(Head),
    /// Not known to be well formed until it has been examined.
    Large(Payload),
}

/// Returns the head, and the bytes that came after it in the same block.
pub async fn receive(
    dir: &Arc<Path>,
    upload: &mut Upload,
) -> Result<(ReceivedHead, Option<Bytes>)> {
    upload.check_room(dir)?;
    let mut rest = upload.next_block().await?.unwrap_or_default();
    let mut wanted = Head::wanted(&rest)? as u64;
    // A short block is the last. If the head is cut short, the parser names the cause.
    if wanted <= rest.len() as u64 || rest.len() < BLOCK {
        let head = rest.split_to(rest.len().min(wanted as usize));
        return Ok((ReceivedHead::Small(Head::parse(Bytes::copy_from_slice(&head))?), Some(rest)));
    }
    let (mut head, mut has_ended) = (Payload::default(), false);
    while head.len() < wanted && !has_ended {
        let (mut spool, mut missing) = (Spool::new(dir.clone()), wanted - head.len());
        while missing > 0 && !has_ended {
            if rest.is_empty() {
                rest = upload.next_block().await?.unwrap_or_default();
                has_ended = rest.is_empty();
            }
            let part = rest.split_to(rest.len().min(missing as usize));
            missing -= part.len() as u64;
            spool.write(part).await?;
        }
        head = head.followed_by(spool.finish().await?);
        wanted = memory::head_length(&head).await?;
    }
    Ok((ReceivedHead::Large(head), Some(rest)))
}

impl ReceivedHead {
    pub fn bytes(&self) -> Payload {
        match self {
            Self::Small(head) => head.bytes().clone().into(),
            Self::Large(head) => head.clone(),
        }
    }

    /// `read` must keep no part of the head.
    pub async fn examine<T: Send + 'static>(&self, read: fn(&Head) -> Result<T>) -> Result<T> {
        match self {
            Self::Small(head) => read(head),
            Self::Large(head) => {
                let _room = memory::take(head.len()).await?;
                parse(head.clone(), read).await
            }
        }
    }

    /// For a caller that has taken the memory.
    pub async fn into_parsed(self) -> Result<Head> {
        match self {
            Self::Small(head) => Ok(head),
            Self::Large(head) => parse(head, |head| Ok(head.clone())).await,
        }
    }
}

async fn parse<T: Send + 'static>(mut head: Payload, read: fn(&Head) -> Result<T>) -> Result<T> {
    budget::start_on_a_block(move || read(&Head::read(&mut head)?)).await?.await?
}
