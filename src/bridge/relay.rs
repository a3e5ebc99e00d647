//! Moves bytes between a client and a vault. Inner chunks cross as they arrive, unread; each outer
//! stream comes through a bounded pipe to whoever follows the conversation.

use std::io;

use tokio::{
    io::{AsyncWriteExt, DuplexStream},
    sync::Mutex,
};

use crate::protocol::{
    Payload,
    budget::Pace,
    wire::{
        Error,
        codec::chunk::{Piece, Stream},
        frame,
        link::{PATIENCE, Receiver, Sender},
    },
};

pub const PIPE: usize = 128 * 1024;

/// A sender that the conversation shares with the other side's pump. The lock is fair and held for
/// one block, so neither stream starves the other.
pub struct Outlet<'a>(Mutex<&'a mut Sender>);

impl<'a> Outlet<'a> {
    pub fn new(sender: &'a mut Sender) -> Self {
        Self(Mutex::new(sender))
    }

    pub async fn send(&self, bytes: &[u8]) -> io::Result<()> {
        self.0.lock().await.send(Stream::Outer, bytes).await
    }

    pub async fn end(&self) -> io::Result<()> {
        self.0.lock().await.end(Stream::Outer).await
    }

    pub async fn send_payload(&self, mut payload: Payload) -> Result<(), Error> {
        while let Some(block) = payload.next_block().await.map_err(|e| Error::Storage(e.into()))? {
            self.send(&block).await?;
        }
        Ok(())
    }

    /// Sends the next `length` bytes of `from`.
    pub async fn pass(&self, from: &mut DuplexStream, mut length: u64) -> io::Result<()> {
        let mut buffer = Vec::with_capacity(length.min(PIPE as u64) as usize);
        let mut pace = Pace::new(PATIENCE);
        while length > 0 {
            buffer.clear();
            frame::read_some(from, length, &mut buffer, &mut pace).await?;
            self.send(&buffer).await?;
            length -= buffer.len() as u64;
        }
        Ok(())
    }
}

/// Runs until `from` has gone. Both of its streams then end, which the other side notices.
pub async fn pump(from: &mut Receiver, outer: DuplexStream, to: &Outlet<'_>) {
    // Either side may be silent for as long as the other works.
    from.wait_at_most(None);
    if let Err(error) = pump_until_closed(from, outer, to).await {
        tracing::debug!(%error, "relaying stopped");
    }
    let _ = to.0.lock().await.end(Stream::Inner).await;
}

async fn pump_until_closed(
    from: &mut Receiver,
    mut outer: DuplexStream,
    to: &Outlet<'_>,
) -> io::Result<()> {
    let mut inner_open = true;
    loop {
        if from.has_ended(Stream::Outer) {
            outer.shutdown().await?;
        }
        if inner_open && from.has_ended(Stream::Inner) {
            inner_open = false;
            to.0.lock().await.end(Stream::Inner).await?;
        }
        match from.piece().await? {
            Some(Piece::Data(Stream::Outer, data)) => outer.write_all(&data).await?,
            Some(Piece::Data(Stream::Inner, data)) => {
                to.0.lock().await.send(Stream::Inner, &data).await?;
            }
            Some(Piece::End(_)) => {}
            None => return Ok(()),
        }
    }
}
