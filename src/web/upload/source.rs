//! A request's body as blocks, within a size limit and at a minimum rate. Nothing is read, and no
//! `100 Continue` is sent, until the first block is asked for.

use std::{path::Path, sync::Arc};

use axum::{
    extract::Request,
    http::{HeaderMap, header},
};
use bytes::Bytes;
use futures_util::{
    StreamExt, TryStreamExt,
    stream::{self, BoxStream},
};

use super::{
    form::{FORM_OVERHEAD, Form},
    meant,
};
use crate::{
    protocol::{
        BLOCK, Code, Error, Payload, Result, Spool,
        budget::{Pace, disk},
    },
    web::{App, budgets},
};

pub type Chunks = BoxStream<'static, Result<Bytes>>;

pub struct Upload {
    chunks: Chunks,
    /// The least that the client has said it will send.
    declared: u64,
    received: u64,
    limit: u64,
    what: &'static str,
    if_empty: Option<Error>,
}

impl Upload {
    /// The file in a request: the body itself, or the multipart field `file`.
    pub fn file(app: &App, request: Request) -> Result<Self> {
        if !Form::is_multipart(request.headers()) {
            let if_empty = meant::refusal_if_empty(request.headers());
            return Ok(Self { if_empty, ..Self::body(app, request) });
        }
        let declared = declared(request.headers()).saturating_sub(FORM_OVERHEAD);
        let form = Form::new(app, request)?;
        let chunks = stream::once(form.read()).map_ok(|form| form.file).try_flatten().boxed();
        Ok(Self { declared, ..Self::of(app, chunks) })
    }

    /// The body as it is.
    pub fn body(app: &App, request: Request) -> Self {
        Self { declared: declared(request.headers()), ..Self::of(app, chunks(app, request)) }
    }

    pub fn of(app: &App, chunks: Chunks) -> Self {
        let (limit, what) = (app.settings.max_upload, "an upload");
        Self { chunks, declared: 0, received: 0, limit, what, if_empty: None }
    }

    #[must_use]
    pub fn at_most(self, limit: u64, what: &'static str) -> Self {
        if limit < self.limit { Self { limit, what, ..self } } else { self }
    }

    pub async fn spool(mut self, dir: &Arc<Path>) -> Result<Payload> {
        self.check_room(dir)?;
        let mut spool = Spool::new(dir.clone());
        while let Some(block) = self.next_block().await? {
            spool.write(block).await?;
        }
        spool.finish().await
    }

    /// Refuses, before it is sent, an upload that says it is more than can be spooled.
    pub fn check_room(&self, dir: &Path) -> Result<()> {
        self.check_size()?;
        disk::admit(dir, self.declared)
    }

    /// All of it, for an upload with a small limit. Parsed, it takes `copies` times its length.
    pub async fn into_bytes(mut self, copies: u64) -> Result<Vec<u8>> {
        self.check_size()?;
        let mut bytes = Vec::new();
        while let Some(chunk) = self.next_chunk().await? {
            budgets::hold(chunk.len() as u64)?;
            bytes.extend_from_slice(&chunk);
        }
        budgets::hold((copies - 1) * self.received)?;
        Ok(bytes)
    }

    /// At least [`BLOCK`] bytes, unless it is the last.
    pub async fn next_block(&mut self) -> Result<Option<Bytes>> {
        self.check_size()?;
        let expected = self.declared.saturating_sub(self.received).min((BLOCK + BLOCK / 4) as u64);
        let mut block = Vec::with_capacity(expected as usize);
        while block.len() < BLOCK
            && let Some(chunk) = self.next_chunk().await?
        {
            block.extend_from_slice(&chunk);
        }
        if block.len() < BLOCK {
            self.chunks = stream::empty().boxed();
        }
        Ok((!block.is_empty()).then(|| block.into()))
    }

    /// Its first bytes: at least so many, if it has them. They are still there to be read.
    pub async fn peek(&mut self, length: usize) -> Result<Bytes> {
        let mut start = Vec::new();
        while start.len() < length {
            match self.chunks.try_next().await? {
                Some(chunk) => start.extend_from_slice(&chunk),
                None => {
                    self.chunks = stream::empty().boxed();
                    break;
                }
            }
        }
        let (start, rest) =
            (Bytes::from(start), std::mem::replace(&mut self.chunks, stream::empty().boxed()));
        self.chunks = stream::iter([Ok(start.clone())]).chain(rest).boxed();
        Ok(start)
    }

    async fn next_chunk(&mut self) -> Result<Option<Bytes>> {
        let chunk = self.chunks.try_next().await?;
        self.received += chunk.as_ref().map_or(0, Bytes::len) as u64;
        if let Some(refusal) = self.if_empty.take_if(|_| chunk.is_none() && self.received == 0) {
            return Err(refusal);
        }
        self.check_size().map(|()| chunk)
    }

    fn check_size(&self) -> Result<()> {
        if self.declared.max(self.received) <= self.limit {
            return Ok(());
        }
        let limit = indicatif::HumanBytes(self.limit);
        let message = format!("The limit for {} is {limit}. Send less.", self.what);
        Err(Error::new(Code::TooLarge, message))
    }
}

/// The body as it arrives. A long pause or too low a rate ends it with an error.
pub(super) fn chunks(app: &App, request: Request) -> Chunks {
    if let Err(refusal) = meant::require_unencoded(request.headers()) {
        return stream::iter([Err(refusal)]).boxed();
    }
    let start = (request.into_body().into_data_stream(), Pace::new(app.settings.idle_timeout));
    let chunks = stream::try_unfold(start, |(mut body, mut pace)| async move {
        let broke_off = |_| Error::new(Code::BadRequest, "The upload broke off. Send it again.");
        let chunk = pace.wait(body.try_next()).await?.map_err(broke_off)?;
        pace.arrived(chunk.as_ref().map_or(0, Bytes::len));
        Ok(chunk.map(|chunk| (chunk, (body, pace))))
    });
    chunks.boxed()
}

fn declared(headers: &HeaderMap) -> u64 {
    let length = headers.get(header::CONTENT_LENGTH);
    length.and_then(|length| length.to_str().ok()?.parse().ok()).unwrap_or(0)
}
