//! The texts and properties that a stream of deltas has built so far. A base from before the stream
//! is fetched from the server, which need not be trusted: the result must still match a signature.
//! It holds what the server said, signed or not, so it never decides what a path should hold.

use std::{
    collections::HashMap,
    fs::File,
    io::{self, BufRead, Read, Seek, SeekFrom, Write},
    os::unix::fs::FileExt,
};

use openssl::hash::{self, MessageDigest};

use super::delta;
use crate::{
    changeset::{
        Digest, Error, Result,
        manifest::{CopySource, PropertyDigests, digests},
        stamp::Hasher,
        svn::{Client, url_of},
        timeline::{Creations, Found, Timeline, find, note},
    },
    trust::printable,
};

pub struct History<'a> {
    client: &'a Client,
    root: &'a str,
    /// Whether the stream is of one directory, not of the whole repository.
    is_confined: bool,
    /// Every text, end to end, in an unnamed temporary file.
    spool: File,
    creations: Creations,
    texts: Timeline<Extent>,
    properties: Timeline<PropertyDigests>,
    by_digest: HashMap<Digest, Extent>,
}

#[derive(Clone, Copy, Default)]
struct Extent {
    start: u64,
    length: u64,
}

impl<'a> History<'a> {
    pub(in crate::changeset) fn new(
        client: &'a Client,
        root: &'a str,
        is_confined: bool,
    ) -> Result<Self> {
        let (creations, texts, properties, by_digest) = Default::default();
        let spool = tempfile::tempfile()?;
        Ok(Self { client, root, is_confined, spool, creations, texts, properties, by_digest })
    }

    pub(super) fn forget(&mut self) {
        (self.creations, self.texts, self.properties) = Default::default();
    }

    pub(super) fn create(&mut self, path: &str, revision: u64, source: Option<CopySource>) {
        note(&mut self.creations, path, revision, source);
    }

    /// Returns all properties after the edits, or none if there are no edits.
    pub(super) fn edit_properties(
        &mut self,
        path: &str,
        revision: u64,
        is_directory: bool,
        edits: Vec<(String, Option<Digest>)>,
    ) -> Result<Option<PropertyDigests>> {
        if edits.is_empty() {
            return Ok(None);
        }
        let mut properties = match find(&self.creations, &self.properties, path, revision) {
            Found::Known(properties) => properties,
            // The dump may have left them out: see `verify::agreement`.
            Found::Blank(path, at) if self.is_confined && is_directory && at < revision => {
                digests(&self.client.properties(&[], url_of(self.root, &path, at))?)
            }
            Found::Blank(..) => PropertyDigests::new(),
            Found::Earlier(path, at) => {
                let url = url_of(self.root, &path, at.min(revision.saturating_sub(1)));
                digests(&self.client.properties(&[], url)?)
            }
        };
        for (name, value) in edits {
            match value {
                Some(value) => properties.insert(name, value),
                None => properties.remove(&name),
            };
        }
        note(&mut self.properties, path, revision, properties.clone());
        Ok(Some(properties))
    }

    pub(super) fn edit_text(
        &mut self,
        path: &str,
        revision: u64,
        delta: &mut impl BufRead,
        base_md5: Option<&str>,
    ) -> Result<Digest> {
        let base = match find(&self.creations, &self.texts, path, revision) {
            Found::Known(extent) => extent,
            Found::Blank(..) => Extent::default(),
            Found::Earlier(path, at) => {
                self.fetch(&path, at.min(revision.saturating_sub(1)), base_md5)?
            }
        };
        let read =
            |offset: u64, buffer: &mut [u8]| match offset + buffer.len() as u64 <= base.length {
                true => self.spool.read_exact_at(buffer, base.start + offset),
                false if buffer.is_empty() => Ok(()),
                false => Err(io::Error::other("a text delta reaches beyond its base")),
            };
        let mut hasher = Hasher::default();
        let extent = self.append(|mut spool| {
            delta::apply(delta, read, |piece| hasher.write_all(piece).and(spool.write_all(piece)))
        })?;
        note(&mut self.texts, path, revision, extent);
        let digest = hasher.finish();
        self.by_digest.insert(digest, extent);
        Ok(digest)
    }

    /// The SHA-1 of the text that has this digest. If the stream held no such text, it is fetched
    /// from this path, and there is none if that is another text.
    pub(in crate::changeset) fn checksum(
        &self,
        text: Digest,
        path: &str,
        revision: u64,
    ) -> Result<Option<String>> {
        let extent = match self.by_digest.get(&text) {
            Some(extent) => *extent,
            None => {
                let fetched = self.fetch(path, revision, None)?;
                if Digest::of_reader(&mut self.read(fetched)?)? != text {
                    return Ok(None);
                }
                fetched
            }
        };
        self.hash(extent, MessageDigest::sha1()).map(Some)
    }

    fn fetch(&self, path: &str, revision: u64, md5: Option<&str>) -> Result<Extent> {
        let url = url_of(self.root, path, revision);
        let mut text = self.client.start("svn", &["cat", "--ignore-keywords"], &[url])?;
        let extent = self.append(|mut spool| io::copy(&mut text, &mut spool).map(drop))?;
        text.finish()?;
        match md5 {
            Some(md5) if md5 != self.hash(extent, MessageDigest::md5())? => {
                Err(Error::Refused(format!(
                    "svn cannot fetch /{}@{revision} as it is stored, most likely because its line \
                 ends disagree with svn:eol-style; verify the repository's directory or a mirror's",
                    printable(path)
                )))
            }
            _ => Ok(extent),
        }
    }

    fn append(&self, write: impl FnOnce(&File) -> io::Result<()>) -> io::Result<Extent> {
        let mut spool = &self.spool;
        let start = spool.seek(SeekFrom::End(0))?;
        write(spool)?;
        Ok(Extent { start, length: spool.stream_position()? - start })
    }

    fn read(&self, extent: Extent) -> io::Result<impl Read> {
        let mut spool = &self.spool;
        spool.seek(SeekFrom::Start(extent.start))?;
        Ok(spool.take(extent.length))
    }

    fn hash(&self, extent: Extent, algorithm: MessageDigest) -> Result<String> {
        let mut hasher = hash::Hasher::new(algorithm)?;
        io::copy(&mut self.read(extent)?, &mut hasher)?;
        Ok(hex::encode(hasher.finish()?))
    }
}
