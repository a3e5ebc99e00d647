//! The vault's half of a conversation: passes replies on, importing into Koji and dropping the
//! package on the way where the request asks for it.

use tokio::io::{AsyncReadExt, DuplexStream};

use super::{
    koji::{Errand, Target},
    relay::Outlet,
    upload::Wishes,
};
use crate::protocol::wire::{
    Error, Fields, Op, Space, Version, codec::ReplyHeader, frame, note, status,
};

pub struct Replies<'a> {
    pub from: DuplexStream,
    pub to: &'a Outlet<'a>,
    /// The way to a vault that understands notes.
    pub notes: Option<&'a Outlet<'a>>,
    pub version: Version,
    pub wishes: Wishes,
    pub koji: &'a Errand<'a>,
    pub space: &'a Space,
    /// Whether the client has had any of a reply, after which the bridge cannot send its own.
    pub started: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Reply,
    /// A reply, or just the stream's end.
    Optional,
    /// A subreply, or the stream's end.
    Subreply,
}

/// A reply up to its payload.
struct Front {
    code: u32,
    /// With the HMAC, in version 1.
    header: Vec<u8>,
    length: u64,
}

impl Replies<'_> {
    /// Passes one reply on and returns its code, or `None` at the stream's end.
    pub async fn pass(
        &mut self,
        shape: Shape,
        into: Option<&Target>,
    ) -> Result<Option<u32>, Error> {
        let Some(mut front) = self.front(shape).await? else { return Ok(None) };
        if let (status::OK, Some(target)) = (front.code, into) {
            let signed = frame::payload(&mut self.from, front.length, self.space, frame::unwatched);
            let (signed, tag) = (signed.await?, self.tag().await?);
            match self.koji.import(target, signed.clone(), self.wishes.head_only).await {
                Ok(()) => {
                    let kept = if self.wishes.return_data { signed } else { Default::default() };
                    self.begin(&front.header, kept.len()).await?;
                    self.to.send_payload(kept).await?;
                    self.to.send(&tag).await?;
                    return Ok(Some(front.code));
                }
                Err(refusal) => {
                    tracing::warn!(cause = refusal.message, "import failed");
                    let vault = self.notes.filter(|_| self.version == Version::One);
                    let Some(vault) = vault else { return Err(refusal.into()) };
                    vault.send(&note::as_fields(&refusal).encode()?).await?;
                    front = self.front(shape).await?.ok_or(refusal)?;
                }
            }
        }
        if self.wishes.return_data {
            self.begin(&front.header, front.length).await?;
            self.to.pass(&mut self.from, front.length).await?;
        } else {
            frame::discard(&mut self.from, front.length).await?;
            self.begin(&front.header, 0).await?;
        }
        let tag = self.tag().await?;
        self.to.send(&tag).await?;
        Ok(Some(front.code))
    }

    async fn front(&mut self, shape: Shape) -> Result<Option<Front>, Error> {
        let mut first = [0];
        if self.from.read(&mut first).await? == 0 {
            let may_end = matches!(shape, Shape::Optional | Shape::Subreply);
            return if may_end { Ok(None) } else { Err(frame::ended_early().into()) };
        }
        let mut from = AsyncReadExt::chain(&first[..], &mut self.from);
        let (code, mut header) = if shape == Shape::Subreply {
            let header = frame::fields(&mut from).await?.to_vec();
            (Fields::decode(&header)?.number("status")?.unwrap_or(status::UNKNOWN_ERROR), header)
        } else {
            let header = frame::reply_header(&mut from).await?;
            (ReplyHeader::decode(&header)?.code, header)
        };
        header.extend(self.tag().await?);
        let length = frame::length(&mut self.from, self.version).await?;
        Op::SignData.check_length(length)?;
        Ok(Some(Front { code, header, length }))
    }

    async fn begin(&mut self, header: &[u8], length: u64) -> Result<(), Error> {
        self.started = true;
        Ok(self.to.send(&[header, &self.version.encode_length(length)?].concat()).await?)
    }

    async fn tag(&mut self) -> Result<Vec<u8>, Error> {
        Ok(match self.version {
            Version::Zero => Vec::new(),
            Version::One => frame::tag(&mut self.from).await?.to_vec(),
        })
    }
}
