//! A request's body as blocks, within a size limit and an idle time. Nothing is read, and no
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

use super::form::{FORM_OVERHEAD, Form};
use crate::{
    protocol::{BLOCK, Code, Error, Payload, Result, Spool},
    web::App,
};

pub type Chunks = BoxStream<'static, Result<Bytes>>;

pub struct Upload {
    chunks: Chunks,
    /// The least that the client has said it will send.
    declared: u64,
    received: u64,
    limit: u64,
    what: &'static str,
}

impl Upload {
    /// The file in a request: the body itself, or the multipart field `file`.
    pub fn file(app: &App, request: Request) -> Result<Self> {
        if !Form::is_multipart(request.headers()) {
            return Ok(Self::body(app, request));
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
        Self { chunks, declared: 0, received: 0, limit: app.settings.max_upload, what: "an upload" }
    }

    #[must_use]
    pub fn at_most(self, limit: u64, what: &'static str) -> Self {
        if limit < self.limit { Self { limit, what, ..self } } else { self }
    }

    pub async fn spool(mut self, dir: &Arc<Path>) -> Result<Payload> {
        let mut spool = Spool::new(dir.clone());
        while let Some(block) = self.next_block().await? {
            spool.write(block).await?;
        }
        spool.finish().await
    }

    /// All of it, for an upload with a small limit.
    pub async fn into_bytes(mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while let Some(block) = self.next_block().await? {
            bytes.extend_from_slice(&block);
        }
        Ok(bytes)
    }

    /// At least [`BLOCK`] bytes, unless it is the last.
    pub async fn next_block(&mut self) -> Result<Option<Bytes>> {
        self.check_size()?;
        let expected = self.declared.saturating_sub(self.received).min(2 * BLOCK as u64);
        let mut block = Vec::with_capacity(expected as usize);
        while block.len() < BLOCK
            && let Some(chunk) = self.chunks.try_next().await?
        {
            self.received += chunk.len() as u64;
            self.check_size()?;
            block.extend_from_slice(&chunk);
        }
        if block.len() < BLOCK {
            self.chunks = stream::empty().boxed();
        }
        Ok((!block.is_empty()).then(|| block.into()))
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

/// The body as it arrives. A pause longer than the idle time ends it with an error.
pub(super) fn chunks(app: &App, request: Request) -> Chunks {
    let idle = app.settings.idle_timeout;
    let body = request.into_body().into_data_stream();
    let chunks = stream::try_unfold(body, move |mut body| async move {
        match tokio::time::timeout(idle, body.try_next()).await {
            Ok(Ok(chunk)) => Ok(chunk.map(|chunk| (chunk, body))),
            Ok(Err(_)) => Err(Error::new(Code::BadRequest, "The upload broke off. Send it again.")),
            Err(_) => {
                let message = format!("Nothing arrived for {} s. Send it again.", idle.as_secs());
                Err(Error::new(Code::Timeout, message))
            }
        }
    });
    chunks.boxed()
}

fn declared(headers: &HeaderMap) -> u64 {
    let length = headers.get(header::CONTENT_LENGTH);
    length.and_then(|length| length.to_str().ok()?.parse().ok()).unwrap_or(0)
}
