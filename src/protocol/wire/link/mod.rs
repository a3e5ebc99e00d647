//! One connection to or from a bridge, as its two streams. Reading and writing go to the stream
//! that was last selected, so nested TLS runs over a link as it would over a socket.

mod receiver;
mod sender;
mod stall;

use std::{
    io,
    pin::Pin,
    task::{Context, Poll},
    time::Duration,
};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use super::codec::chunk::Stream;
pub use receiver::Receiver;
pub use sender::Sender;

/// How long a peer may keep us waiting in the middle of a message.
pub const PATIENCE: Duration = Duration::from_secs(120);
/// How long a peer may work between messages: making a key, or fetching a package.
pub const WORK_TIME: Duration = Duration::from_secs(30 * 60);
const LINGER: Duration = Duration::from_secs(10);

pub trait Transport: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Transport for T {}

pub struct Link {
    pub receiver: Receiver,
    pub sender: Sender,
}

impl Link {
    /// A link with the outer stream selected.
    pub fn new(transport: impl Transport + 'static) -> Self {
        let (read, write) = tokio::io::split(Box::new(transport) as Box<dyn Transport>);
        Self { receiver: Receiver::new(read), sender: Sender::new(write) }
    }

    pub fn select(&mut self, stream: Stream) -> &mut Self {
        self.receiver.selected = stream;
        self.sender.selected = stream;
        self
    }

    /// Ends both streams, then reads until the peer closes. Closing over unread bytes would reset
    /// the connection, and the peer would lose the reply.
    pub async fn close(mut self) {
        // Nothing is left to say to a peer that has gone.
        let _ = self.sender.close().await;
        self.receiver.wait_at_most(Some(LINGER));
        while let Ok(Some(_)) = self.receiver.piece().await {}
    }
}

impl AsyncRead for Link {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.receiver).poll_read(cx, buf)
    }
}

impl AsyncWrite for Link {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.sender).poll_write(cx, buf)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.sender).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.sender).poll_shutdown(cx)
    }
}
