//! The canonical text that is signed, as `docs/changeset-format.md` defines it. A working copy, a
//! transaction and a dump each report their nodes here, and all three must come to the same bytes.

use std::{collections::BTreeMap, fmt};

use percent_encoding::{AsciiSet, CONTROLS, percent_encode};

use super::{AUTHOR, Digest, LOG, Stamp, svn::Properties};

const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'%');

pub struct Manifest<'a> {
    pub repository: &'a str,
    pub stamp: Stamp,
    pub author: &'a [u8],
    pub log: &'a [u8],
    pub changes: &'a Changes,
}

/// The changed nodes, by their path from the repository's root, with no slash at either end.
#[derive(Clone, Debug, Default)]
pub struct Changes(BTreeMap<String, Change>);

/// Property names, each with the digest of its value.
pub(super) type PropertyDigests = BTreeMap<String, Digest>;

#[derive(Clone, Debug)]
pub(super) struct Change {
    pub action: Action,
    pub is_directory: bool,
    pub source: Option<CopySource>,
    /// The whole new content, if it changed.
    pub text: Option<Digest>,
    /// All properties that the node now has, if any changed.
    pub properties: Option<PropertyDigests>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Add,
    Replace,
    Modify,
    Delete,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct CopySource {
    pub path: String,
    pub revision: u64,
}

impl<'a> Manifest<'a> {
    /// The manifest of a stored revision, or of a transaction.
    pub(super) fn of(
        repository: &'a str,
        stamp: Stamp,
        revision: &'a Properties,
        changes: &'a Changes,
    ) -> Self {
        let value = |name| revision.get(name).map_or(&[][..], Vec::as_slice);
        Self { repository, stamp, author: value(AUTHOR), log: value(LOG), changes }
    }
}

impl fmt::Display for Manifest<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "chancery-changeset 1")?;
        writeln!(out, "repository {}", escaped(self.repository))?;
        writeln!(out, "nonce {}", hex::encode(self.stamp.nonce))?;
        writeln!(out, "previous {}", self.stamp.link)?;
        writeln!(out, "author {}", escaped(self.author))?;
        writeln!(out, "log {}", Digest::of(self.log))?;
        self.changes.fmt(out)
    }
}

impl Changes {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn get(&self, path: &str) -> Option<&Change> {
        self.0.get(path)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&str, &Change)> {
        self.0.iter().map(|(path, change)| (path.as_str(), change))
    }

    /// Notes a change. Subversion reports some in two parts, such as a replacement as a deletion
    /// and an addition; those become one.
    pub(super) fn record(&mut self, path: &str, change: Change) {
        let path = path.trim_matches('/').to_owned();
        let merged = match (self.0.remove(&path), change) {
            (Some(Change { action: Action::Delete, .. }), new) if new.action.creates() => {
                Change { action: Action::Replace, ..new }
            }
            (Some(old), new) if new.action == Action::Modify => Change {
                text: new.text.or(old.text),
                properties: new.properties.or(old.properties),
                ..old
            },
            (_, new) => new,
        };
        if merged.action != Action::Modify || merged.text.is_some() || merged.properties.is_some() {
            self.0.insert(path, merged);
        }
    }

    pub(super) fn set_copy_revision(&mut self, path: &str, revision: u64) {
        if let Some(source) = self.0.get_mut(path).and_then(|change| change.source.as_mut()) {
            source.revision = revision;
        }
    }

    pub(super) fn is_below_a_new_directory(&self, path: &str) -> bool {
        ancestors(path).any(|parent| self.0.get(parent).is_some_and(|it| it.action.creates()))
    }
}

impl fmt::Display for Changes {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (path, change) in &self.0 {
            let verb = match change.action {
                Action::Delete => {
                    writeln!(out, "delete /{}", escaped(path))?;
                    continue;
                }
                Action::Modify => "modify",
                // Inside a copy, a working copy does not know which of the two the server will see.
                Action::Replace if !self.is_below_a_new_directory(path) => "replace",
                Action::Replace | Action::Add => "add",
            };
            let kind = if change.is_directory { "dir" } else { "file" };
            writeln!(out, "{verb} {kind} /{}", escaped(path))?;
            change.write_details(out)?;
        }
        Ok(())
    }
}

impl Change {
    pub(super) fn new(action: Action, is_directory: bool) -> Self {
        Self { action, is_directory, source: None, text: None, properties: None }
    }

    /// Whether the node starts from nothing, so that all it holds counts as changed.
    pub(super) fn is_fresh(&self) -> bool {
        self.action.creates() && self.source.is_none()
    }

    /// The content that it sets. A new file that was sent none is empty.
    pub(super) fn new_text(&self) -> Option<Digest> {
        self.text.or_else(|| (self.is_fresh() && !self.is_directory).then(|| Digest::of(b"")))
    }

    /// The properties that it sets. A new node that was sent none has none.
    pub(super) fn new_properties(&self) -> Option<&PropertyDigests> {
        static NONE: PropertyDigests = BTreeMap::new();
        self.properties.as_ref().or(self.is_fresh().then_some(&NONE))
    }

    fn write_details(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if let Some(CopySource { path, revision }) = &self.source {
            writeln!(out, " copy {revision} /{}", escaped(path.trim_matches('/')))?;
        }
        if let Some(text) = self.new_text() {
            writeln!(out, " text {text}")?;
        }
        if let Some(properties) = self.new_properties() {
            writeln!(out, " properties {}", properties.len())?;
        }
        for (name, value) in self.properties.iter().flatten() {
            writeln!(out, " property {} {value}", escaped(name))?;
        }
        Ok(())
    }
}

impl Action {
    pub(super) fn creates(self) -> bool {
        matches!(self, Self::Add | Self::Replace)
    }
}

pub(super) fn digests(properties: &Properties) -> PropertyDigests {
    properties.iter().map(|(name, value)| (name.clone(), Digest::of(value))).collect()
}

/// The directories above a path, nearest first, without the root.
pub(super) fn ancestors(path: &str) -> impl Iterator<Item = &str> {
    path.rmatch_indices('/').filter_map(|(slash, _)| path.get(..slash))
}

/// Whether a path is a directory or lies below it.
pub(super) fn is_within(path: &str, directory: &str) -> bool {
    directory.is_empty() || path == directory || ancestors(path).any(|parent| parent == directory)
}

fn escaped<T: AsRef<[u8]> + ?Sized>(text: &T) -> impl fmt::Display {
    percent_encode(text.as_ref(), ESCAPED)
}
