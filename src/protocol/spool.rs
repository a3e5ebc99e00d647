//! Collecting a payload of any size in bounded memory, while the network goes on.

use std::{mem, path::Path, sync::Arc};

use bytes::Bytes;
use tokio::task::JoinHandle;

use super::{
    Error, Payload, Result,
    budget::{self, disk::Claim},
    spool_file::SpoolFile,
};

/// Work on this many bytes is worth another thread; a payload below it stays in memory.
pub const BLOCK: usize = 512 * 1024;

/// A payload that is still arriving. Its file counts against the caller of the current request.
pub struct Spool {
    pending: Vec<u8>,
    written: u64,
    claim: Claim,
    file: Stage<(Arc<Path>, Option<SpoolFile>)>,
}

impl Spool {
    /// `dir` gets the nameless file, if the payload grows to need one.
    pub fn new(dir: Arc<Path>) -> Self {
        let claim = Claim::new(dir.clone());
        let file =
            Stage::new((dir, None), |(dir, file): &mut (Arc<Path>, Option<SpoolFile>), block| {
                let file = match file {
                    Some(file) => file,
                    None => file.insert(SpoolFile::create(dir)?),
                };
                Ok(file.append(block)?)
            });
        Self { pending: Vec::new(), written: 0, claim, file }
    }

    /// Takes space for `bytes` now, and not as they come.
    pub(crate) fn with_room(dir: Arc<Path>, bytes: u64) -> Result<Self> {
        let mut spool = Self::new(dir);
        spool.claim.cover(bytes)?;
        Ok(spool)
    }

    pub async fn write(&mut self, mut bytes: Bytes) -> Result<()> {
        if !self.pending.is_empty() || bytes.len() < BLOCK {
            self.pending.extend_from_slice(&bytes);
            if self.pending.len() < BLOCK {
                return Ok(());
            }
            bytes = mem::take(&mut self.pending).into();
        }
        let before = self.written;
        self.written += bytes.len() as u64;
        self.claim.cover(self.written)?;
        self.file.feed(bytes).await?;
        // The newest block may still be on its way.
        self.claim.has_on_disk(before);
        Ok(())
    }

    pub async fn finish(mut self) -> Result<Payload> {
        let (_, file) = self.file.finish().await?;
        self.claim.has_on_disk(self.written);
        let spooled = file.map(|file| Payload::spooled(file.holding(self.claim), self.written));
        Ok(spooled.unwrap_or_default().followed_by(self.pending))
    }
}

/// Blocking work on a stream's blocks, in order and one block behind the caller, so that several
/// stages and the network run side by side. No thread is held between blocks.
pub struct Stage<T> {
    state: State<T>,
    work: fn(&mut T, &[u8]) -> Result<()>,
}

enum State<T> {
    Idle(T),
    Working(JoinHandle<Result<T>>),
    Failed,
}

impl<T: Send + 'static> Stage<T> {
    pub fn new(value: T, work: fn(&mut T, &[u8]) -> Result<()>) -> Self {
        Self { state: State::Idle(value), work }
    }

    pub async fn feed(&mut self, block: Bytes) -> Result<()> {
        let (mut value, work) = (self.take().await?, self.work);
        self.state = if block.len() < BLOCK {
            work(&mut value, &block)?;
            State::Idle(value)
        } else {
            let job = move || work(&mut value, &block).map(|()| value);
            State::Working(budget::start_on_a_block(job).await?)
        };
        Ok(())
    }

    pub async fn finish(mut self) -> Result<T> {
        self.take().await
    }

    async fn take(&mut self) -> Result<T> {
        match mem::replace(&mut self.state, State::Failed) {
            State::Idle(value) => Ok(value),
            State::Working(job) => job.await?,
            State::Failed => Err(Error::internal("a stage was used after it had failed")),
        }
    }
}
