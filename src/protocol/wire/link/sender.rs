//! The writing half of a link. Writes gather in one bounded buffer until it fills or is flushed.

use std::{
    io,
    pin::Pin,
    task::{Context, Poll, ready},
};

use bytes::{Buf, BytesMut};
use tokio::io::{AsyncWrite, AsyncWriteExt, WriteHalf};

use super::{PATIENCE, Transport, stall::Stall};
use crate::protocol::wire::codec::chunk::{Both, Stream, announce};

const GATHERED: usize = 48 * 1024;

pub struct Sender {
    pub(super) selected: Stream,
    transport: WriteHalf<Box<dyn Transport>>,
    /// Whole chunks only, so that a write that is given up never leaves half of one.
    output: BytesMut,
    ended: Both<bool>,
    stall: Stall,
}

impl Sender {
    pub(super) fn new(transport: WriteHalf<Box<dyn Transport>>) -> Self {
        Self {
            selected: Stream::Outer,
            transport,
            output: BytesMut::new(),
            ended: Both::default(),
            stall: Stall::new(Some(PATIENCE)),
        }
    }

    /// Selects `stream`, writes and flushes.
    pub async fn send(&mut self, stream: Stream, bytes: &[u8]) -> io::Result<()> {
        self.selected = stream;
        self.write_all(bytes).await?;
        self.flush().await
    }

    /// Selects `stream` and ends it, unless it has ended already.
    pub async fn end(&mut self, stream: Stream) -> io::Result<()> {
        self.selected = stream;
        self.shutdown().await
    }

    pub(super) async fn close(&mut self) -> io::Result<()> {
        self.end(Stream::Inner).await?;
        self.end(Stream::Outer).await?;
        tokio::time::timeout(PATIENCE, self.transport.shutdown()).await?
    }

    fn poll_drain(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        while !self.output.is_empty() {
            let write = Pin::new(&mut self.transport).poll_write(cx, &self.output);
            match ready!(self.stall.watch(cx, write))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                written => self.output.advance(written),
            }
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Sender {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        let this = self.get_mut();
        if *this.ended.of(this.selected) {
            return Poll::Ready(Err(io::ErrorKind::BrokenPipe.into()));
        }
        if this.output.len() >= GATHERED {
            ready!(this.poll_drain(cx))?;
        }
        let length = u16::try_from(buf.len()).unwrap_or(u16::MAX);
        // An empty chunk would end the stream.
        if length > 0 {
            this.output.extend_from_slice(&announce(this.selected, length));
            this.output.extend_from_slice(buf.split_at(length.into()).0);
        }
        Poll::Ready(Ok(length.into()))
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = self.get_mut();
        ready!(this.poll_drain(cx))?;
        let flush = Pin::new(&mut this.transport).poll_flush(cx);
        this.stall.watch(cx, flush)
    }

    /// Ends the selected stream; the other stays open.
    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let stream = self.selected;
        if !std::mem::replace(self.ended.of(stream), true) {
            self.output.extend_from_slice(&announce(stream, 0));
        }
        self.poll_flush(cx)
    }
}
