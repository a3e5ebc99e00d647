//! The bytes that go with an operation or its reply. Large ones lie in spool files, which have no
//! name and so vanish with the last payload that uses them, even after a crash.

use std::{collections::VecDeque, fs::File, io, sync::Arc};

use bytes::{Buf, Bytes};
use futures_util::{Stream, stream};

use super::{BLOCK, budget, spool_file::SpoolFile};
use crate::formats::Contents;

/// Cloning is cheap. Reading consumes the payload, and blocks on a spool file.
#[derive(Clone, Default)]
pub struct Payload(VecDeque<Part>);

#[derive(Clone)]
enum Part {
    Memory(Bytes),
    File { file: Arc<SpoolFile>, start: u64, end: u64 },
}

impl Payload {
    /// The first `length` bytes of a file.
    pub fn from_file(file: File, length: u64) -> Self {
        Self::spooled(SpoolFile::plain(file), length)
    }

    pub(super) fn spooled(file: SpoolFile, length: u64) -> Self {
        Self::of(Part::File { file: Arc::new(file), start: 0, end: length })
    }

    fn of(part: Part) -> Self {
        Self((part.len() > 0).then_some(part).into_iter().collect())
    }

    pub fn len(&self) -> u64 {
        self.0.iter().map(Part::len).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[must_use]
    pub fn followed_by(mut self, rest: impl Into<Self>) -> Self {
        self.0.extend(rest.into().0);
        self
    }

    /// The first `count` bytes, or all if there are fewer.
    pub(crate) fn first(&self, mut count: u64) -> Self {
        let parts = self.0.iter().map_while(|part| {
            let length = part.len().min(count);
            count -= length;
            (length > 0).then(|| match part.clone() {
                Part::Memory(bytes) => Part::Memory(bytes.slice(..length as usize)),
                Part::File { file, start, .. } => Part::File { file, start, end: start + length },
            })
        });
        Self(parts.collect())
    }

    /// The next block, unless that lies in a file.
    pub(crate) fn next_block_in_memory(&mut self) -> Option<Bytes> {
        let Part::Memory(bytes) = self.0.front()? else { return None };
        let block = bytes.slice(..bytes.len().min(BLOCK));
        self.advance(block.len() as u64);
        Some(block)
    }

    /// Drops the first `count` bytes.
    pub fn advance(&mut self, mut count: u64) {
        while let Some(part) = self.0.front_mut() {
            if count < part.len() {
                match part {
                    Part::Memory(bytes) => bytes.advance(count as usize),
                    Part::File { start, .. } => *start += count,
                }
                return;
            }
            count -= part.len();
            self.0.pop_front();
        }
    }

    /// The next block, without blocking the calling thread.
    pub async fn next_block(&mut self) -> io::Result<Option<Bytes>> {
        let block = match self.0.front().cloned() {
            None => return Ok(None),
            Some(Part::Memory(bytes)) => bytes,
            Some(Part::File { file, start, end }) => {
                let read = move || {
                    let mut block = vec![0; (end - start).min(BLOCK as u64) as usize];
                    file.read_exact_at(&mut block, start).map(|()| block)
                };
                let reading = budget::start_on_a_block(read).await.map_err(io::Error::other)?;
                reading.await??.into()
            }
        };
        self.advance(block.len() as u64);
        Ok(Some(block))
    }

    pub fn into_stream(self) -> impl Stream<Item = io::Result<Bytes>> + Send {
        stream::try_unfold(self, |mut payload| async move {
            Ok(payload.next_block().await?.map(|block| (block, payload)))
        })
    }

    /// All of it in memory, for a payload whose length the caller has checked.
    pub async fn into_bytes(mut self) -> io::Result<Bytes> {
        let mut bytes = Vec::with_capacity(self.len() as usize);
        while let Some(block) = self.next_block().await? {
            bytes.extend_from_slice(&block);
        }
        Ok(bytes.into())
    }
}

impl io::Read for Payload {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(part) = self.0.front() else { return Ok(0) };
        let count = part.len().min(buffer.len() as u64);
        let (buffer, _) = buffer.split_at_mut(count as usize);
        match part {
            Part::Memory(bytes) => bytes.as_ref().read_exact(buffer)?,
            Part::File { file, start, .. } => file.read_exact_at(buffer, *start)?,
        }
        self.advance(count);
        Ok(buffer.len())
    }
}

impl Contents for Payload {
    fn size(&self) -> u64 {
        self.len()
    }

    fn read_from(&self, offset: u64) -> io::Result<impl io::Read> {
        let mut rest = self.clone();
        rest.advance(offset);
        Ok(rest)
    }
}

impl From<Bytes> for Payload {
    fn from(bytes: Bytes) -> Self {
        Self::of(Part::Memory(bytes))
    }
}

impl From<Vec<u8>> for Payload {
    fn from(bytes: Vec<u8>) -> Self {
        Bytes::from(bytes).into()
    }
}

impl Part {
    fn len(&self) -> u64 {
        match self {
            Self::Memory(bytes) => bytes.len() as u64,
            Self::File { start, end, .. } => end - start,
        }
    }
}
