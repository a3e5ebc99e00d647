//! The reading half of a link. Chunks of the stream that is not being read are held, within a limit.

use std::{
    future::poll_fn,
    io,
    pin::Pin,
    task::{Context, Poll, Waker, ready},
    time::Duration,
};

use bytes::{Buf, Bytes, BytesMut};
use tokio::io::{AsyncRead, ReadBuf, ReadHalf};
use tokio_util::io::poll_read_buf;

use super::{PATIENCE, Transport, stall::Stall};
use crate::protocol::wire::codec::chunk::{Both, Decoder, Piece, Stream};

const READ_SIZE: usize = 64 * 1024;
/// Room for the largest header with a TLS handshake, which is all that may run ahead.
const HELD_LIMIT: usize = 256 * 1024;

pub struct Receiver {
    pub(super) selected: Stream,
    transport: ReadHalf<Box<dyn Transport>>,
    input: BytesMut,
    decoder: Decoder,
    held: Both<BytesMut>,
    stall: Stall,
}

impl Receiver {
    pub(super) fn new(transport: ReadHalf<Box<dyn Transport>>) -> Self {
        Self {
            selected: Stream::Outer,
            transport,
            input: BytesMut::new(),
            decoder: Decoder::default(),
            held: Both::default(),
            stall: Stall::new(Some(PATIENCE)),
        }
    }

    pub fn wait_at_most(&mut self, limit: Option<Duration>) {
        self.stall = Stall::new(limit);
    }

    /// Whether the peer has neither spoken nor gone. A link that is not quiet is of no further use.
    pub fn is_quiet(&mut self) -> bool {
        let quiet = self.poll_piece(&mut Context::from_waker(Waker::noop())).is_pending();
        self.restart_waiting();
        quiet
    }

    /// Forgets a read that was given up, so that the next one gets its full time.
    pub fn restart_waiting(&mut self) {
        self.stall.restart();
    }

    pub fn has_ended(&mut self, stream: Stream) -> bool {
        self.held.of(stream).is_empty() && self.decoder.has_ended(stream)
    }

    /// The next piece of either stream, or `None` once the connection is closed.
    pub async fn piece(&mut self) -> io::Result<Option<Piece<Bytes>>> {
        for stream in [Stream::Outer, Stream::Inner] {
            let held = self.held.of(stream).split();
            if !held.is_empty() {
                return Ok(Some(Piece::Data(stream, held.freeze())));
            }
        }
        poll_fn(|cx| self.poll_piece(cx)).await
    }

    fn poll_piece(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<Option<Piece<Bytes>>>> {
        loop {
            let mut rest = &self.input[..];
            let piece = self.decoder.next(&mut rest).map_err(io::Error::other)?;
            let used = self.input.len() - rest.len();
            match piece {
                Some(Piece::Data(stream, data)) => {
                    let length = data.len();
                    self.input.advance(used - length);
                    let data = self.input.split_to(length).freeze();
                    return Poll::Ready(Ok(Some(Piece::Data(stream, data))));
                }
                Some(Piece::End(stream)) => {
                    self.input.advance(used);
                    return Poll::Ready(Ok(Some(Piece::End(stream))));
                }
                None => self.input.advance(used),
            }
            if self.input.capacity() < READ_SIZE / 4 {
                self.input.reserve(READ_SIZE);
            }
            let read = poll_read_buf(Pin::new(&mut self.transport), cx, &mut self.input);
            match ready!(self.stall.watch(cx, read)) {
                Ok(0) => return Poll::Ready(Ok(None)),
                // Each stream marks its own end, so a missing TLS goodbye hides nothing.
                Err(e) if e.kind() == io::ErrorKind::UnexpectedEof => return Poll::Ready(Ok(None)),
                other => other?,
            };
        }
    }
}

impl AsyncRead for Receiver {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let this = self.get_mut();
        loop {
            let held = this.held.of(this.selected);
            if !held.is_empty() {
                buf.put_slice(&held.split_to(held.len().min(buf.remaining())));
                return Poll::Ready(Ok(()));
            }
            if this.decoder.has_ended(this.selected) {
                return Poll::Ready(Ok(()));
            }
            match ready!(this.poll_piece(cx))? {
                Some(Piece::Data(stream, mut data)) if stream == this.selected => {
                    buf.put_slice(&data.split_to(data.len().min(buf.remaining())));
                    this.held.of(stream).extend_from_slice(&data);
                    return Poll::Ready(Ok(()));
                }
                Some(Piece::Data(other, data)) => {
                    let held = this.held.of(other);
                    if held.len() + data.len() > HELD_LIMIT {
                        let message = "one stream ran too far ahead of the other";
                        return Poll::Ready(Err(io::Error::other(message)));
                    }
                    held.extend_from_slice(&data);
                }
                Some(Piece::End(_)) => {}
                None => {
                    let message = "the peer closed it too early";
                    return Poll::Ready(Err(io::Error::new(io::ErrorKind::BrokenPipe, message)));
                }
            }
        }
    }
}
