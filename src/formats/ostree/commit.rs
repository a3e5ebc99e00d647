//! What a commit object says of itself. Its type is `(a{sv}aya(say)sstayay)`: metadata, parent,
//! related objects, subject, body, time, and the two checksums of its root directory.

use std::io;

use openssl::sha::sha256;

use super::gvariant::{
    self, Entry,
    Member::{Fixed, Variable},
};
use crate::formats::{Contents, Fault};

pub const MAX_COMMIT: u64 = 10 << 20;
const MOST_REFS: usize = 64;
const LONGEST_REF: usize = 255;
/// How many characters of a subject or a version are kept.
const SHOWN: usize = 120;
const CHECKSUM: usize = 32;

#[derive(Debug)]
pub struct Commit {
    /// The object's SHA-256 in hex, which is its name.
    pub checksum: String,
    pub subject: String,
    pub version: Option<String>,
    /// Its `ostree.ref-binding`. With none, a client takes it under any ref.
    pub refs: Vec<String>,
}

impl Commit {
    pub fn parse(bytes: &[u8]) -> Result<Self, Fault> {
        if bytes.len() as u64 > MAX_COMMIT {
            return Err(Fault::TooLarge("an ostree commit object may have 10 MiB".into()));
        }
        let (metadata, subject) = take_apart(bytes).ok_or_else(|| {
            Fault::invalid(
                "this is not an ostree commit, or it is damaged; give a .commit file from the \
                 repository's objects directory",
            )
        })?;
        let version = only(&metadata, "version")?.filter(|entry| entry.kind == b"s");
        Ok(Self {
            checksum: hex::encode(sha256(bytes)),
            subject: shortened(subject),
            version: version.and_then(|entry| gvariant::string(entry.value)).map(shortened),
            refs: only(&metadata, "ostree.ref-binding")?.map_or(Ok(Vec::new()), bound_refs)?,
        })
    }

    /// Whether ostree could take this for a commit, even if [`Self::parse`] refuses it. It looks
    /// only at the end, where the body, the time, two checksums and six offsets must lie.
    pub fn looks_like(contents: &(impl Contents + ?Sized)) -> io::Result<bool> {
        let width = gvariant::offset_width(contents.size());
        let Some(offsets_at) = contents.size().checked_sub(6 * width as u64) else {
            return Ok(false);
        };
        let offsets = contents.bytes_at(offsets_at, 2 * width)?;
        let (tree_end, body_end) = offsets.split_at(width);
        let (tree_end, body_end) = (gvariant::number(tree_end), gvariant::number(body_end));
        if !(1..offsets_at).contains(&body_end)
            || tree_end != body_end.next_multiple_of(8) + 8 + CHECKSUM as u64
            || offsets_at != tree_end + CHECKSUM as u64
        {
            return Ok(false);
        }
        Ok(contents.bytes_at(body_end - 1, 1)? == [0])
    }

    /// One line for approvers. What the commit's author wrote freely comes last.
    pub fn summary(&self) -> String {
        let refs = match &self.refs[..] {
            [] => "any ref".to_owned(),
            [only] => only.clone(),
            // A long line may be shown in part.
            several => format!("{} refs ({})", several.len(), several.join(", ")),
        };
        let version = self.version.iter().map(|version| format!(", version {version}"));
        let subject = Some(&self.subject).filter(|it| !it.is_empty()).map(|it| format!(": {it}"));
        format!("Commit {} for {refs}{}", self.checksum, String::from_iter(version.chain(subject)))
    }
}

/// Whether ostree allows it as a ref. Such a name cannot lead out of a directory.
pub fn is_ref_name(name: &str) -> bool {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let is_part = |part: &str| {
        part.starts_with(is_word) && part.chars().all(|c| is_word(c) || c == '-' || c == '.')
    };
    name.len() <= LONGEST_REF && name.split('/').all(is_part)
}

fn take_apart(bytes: &[u8]) -> Option<(Vec<Entry<'_>>, &str)> {
    let plain = Variable(1);
    let [metadata, parent, _related, subject, body, _time, tree, tree_metadata] =
        gvariant::tuple(bytes, [Variable(8), plain, plain, plain, plain, Fixed(8), plain, plain])?;
    gvariant::string(body)?;
    if ![0, CHECKSUM].contains(&parent.len()) || [tree.len(), tree_metadata.len()] != [CHECKSUM; 2]
    {
        return None;
    }
    Some((gvariant::dictionary(metadata)?, gvariant::string(subject)?))
}

/// Of two entries with one key, some of GLib's functions take the first and some the last.
fn only<'a>(metadata: &'a [Entry<'a>], key: &str) -> Result<Option<&'a Entry<'a>>, Fault> {
    let mut found = metadata.iter().filter(|entry| entry.key == key);
    match (found.next(), found.next()) {
        (first, None) => Ok(first),
        _ => Err(Fault::invalid(format!("the commit has {key} twice; commit again with one"))),
    }
}

fn bound_refs(binding: &Entry<'_>) -> Result<Vec<String>, Fault> {
    let wrong = || {
        Fault::invalid(
            "the commit's ostree.ref-binding is not a list of refs; commit again with --branch or \
             --bind-ref",
        )
    };
    let items = gvariant::array(binding.value, 1).filter(|_| binding.kind == b"as");
    let items = items.ok_or_else(wrong)?;
    if items.len() > MOST_REFS {
        return Err(Fault::TooLarge(format!("a commit may be bound to {MOST_REFS} refs")));
    }
    let name = |item| gvariant::string(item).filter(|name| is_ref_name(name)).map(str::to_owned);
    items.into_iter().map(|item| name(item).ok_or_else(wrong)).collect()
}

fn shortened(text: &str) -> String {
    let mut characters = text.chars();
    let start = String::from_iter(characters.by_ref().take(SHOWN));
    if characters.next().is_some() { start + "…" } else { start }
}
