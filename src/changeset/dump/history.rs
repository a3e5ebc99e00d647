//! The texts and properties that a stream of deltas has built so far. A base from before the stream
//! is fetched from the server, which need not be trusted: the result must still match a signature.

use std::{
    collections::{BTreeMap, HashMap},
    fs::File,
    io::{self, BufRead, Read, Seek, SeekFrom, Write},
    iter,
    os::unix::fs::FileExt,
};

use openssl::hash::{self, MessageDigest};

use super::delta;
use crate::{
    changeset::{
        Digest, Error, Result,
        manifest::{CopySource, PropertyDigests, ancestors, digests},
        stamp::Hasher,
        svn::{Client, url_of},
    },
    trust::printable,
};

/// For each path, what happened to it in which revision.
type Timeline<T> = HashMap<String, BTreeMap<u64, T>>;

pub struct History<'a> {
    client: &'a Client,
    root: &'a str,
    /// Every text, end to end, in an unnamed temporary file.
    spool: File,
    creations: Timeline<Option<CopySource>>,
    texts: Timeline<Extent>,
    properties: Timeline<PropertyDigests>,
}

#[derive(Clone, Copy, Default)]
struct Extent {
    start: u64,
    length: u64,
}

enum Found<T> {
    Known(T),
    /// It is as this path had it in this revision, untouched by the stream.
    Earlier(String, u64),
}

impl<'a> History<'a> {
    pub(in crate::changeset) fn new(client: &'a Client, root: &'a str) -> Result<Self> {
        let (creations, texts, properties) = Default::default();
        Ok(Self { client, root, spool: tempfile::tempfile()?, creations, texts, properties })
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
        edits: Vec<(String, Option<Digest>)>,
    ) -> Result<Option<PropertyDigests>> {
        if edits.is_empty() {
            return Ok(None);
        }
        let mut properties = match self.find(&self.properties, path, revision) {
            Found::Known(properties) => properties,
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
        let base = match self.find(&self.texts, path, revision) {
            Found::Known(extent) => extent,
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
        Ok(hasher.finish())
    }

    /// The SHA-1 that a working copy must hold for a file, if the stream tells it. `before` is the
    /// one that it held when the stream began.
    pub(in crate::changeset) fn checksum(
        &self,
        path: &str,
        revision: u64,
        before: Option<&str>,
    ) -> Result<Option<String>> {
        Ok(match self.find(&self.texts, path, revision) {
            Found::Known(extent) => Some(self.hash(extent, MessageDigest::sha1())?),
            Found::Earlier(_, at) => before.filter(|_| at == revision).map(str::to_owned),
        })
    }

    /// Follows a node back through its copies to the last time that it was given a value.
    fn find<T: Clone + Default>(
        &self,
        timeline: &Timeline<T>,
        path: &str,
        revision: u64,
    ) -> Found<T> {
        let (mut path, mut revision) = (path.to_owned(), revision);
        loop {
            // Of two creations in one revision, the deeper came second.
            let creation = iter::once(path.as_str())
                .chain(ancestors(&path))
                .filter_map(|node| Some((node, latest(&self.creations, node, revision)?)))
                .max_by_key(|(node, (at, _))| (*at, node.len()));
            let born = creation.map_or(0, |(_, (at, _))| at);
            if let Some((_, value)) =
                latest(timeline, &path, revision).filter(|(at, _)| *at >= born)
            {
                return Found::Known(value.clone());
            }
            (path, revision) = match creation {
                None => return Found::Earlier(path, revision),
                Some((_, (_, None))) => return Found::Known(T::default()),
                Some((node, (_, Some(source)))) => {
                    let below = path.strip_prefix(node).unwrap_or_default();
                    (
                        format!("{}{below}", source.path).trim_matches('/').to_owned(),
                        source.revision,
                    )
                }
            };
        }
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

    fn hash(&self, extent: Extent, algorithm: MessageDigest) -> Result<String> {
        let (mut spool, mut hasher) = (&self.spool, hash::Hasher::new(algorithm)?);
        spool.seek(SeekFrom::Start(extent.start))?;
        io::copy(&mut spool.take(extent.length), &mut hasher)?;
        Ok(hex::encode(hasher.finish()?))
    }
}

fn note<T>(timeline: &mut Timeline<T>, path: &str, revision: u64, value: T) {
    timeline.entry(path.to_owned()).or_default().insert(revision, value);
}

fn latest<'a, T>(timeline: &'a Timeline<T>, path: &str, revision: u64) -> Option<(u64, &'a T)> {
    timeline.get(path)?.range(..=revision).next_back().map(|(at, value)| (*at, value))
}
