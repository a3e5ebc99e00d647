//! The changes of an open transaction, as `svnlook` shows them.

use crate::changeset::{
    Changes, Digest, Error, Result,
    manifest::{Action, Change, CopySource, digests},
    parallel,
    svn::Repository,
};

/// One entry of `svnlook changed`.
struct Entry<'a> {
    path: &'a str,
    action: Action,
    text_modified: bool,
    properties_modified: bool,
    source: Option<CopySource>,
}

pub fn changes(repository: &Repository, name: &str) -> Result<Changes> {
    let listing = repository.text("svnlook", "changed", &["-t", name, "--copy-info"])?;
    let mut entries = entries(&listing).ok_or(Error::malformed("svnlook changed"))?;
    entries.sort_by_key(|entry| entry.action != Action::Delete);
    let described = parallel::map(&entries, |entry| describe(repository, name, entry));
    let mut changes = Changes::default();
    for (entry, change) in entries.iter().zip(described) {
        changes.record(entry.path, change?);
    }
    Ok(changes)
}

fn entries(listing: &str) -> Option<Vec<Entry<'_>>> {
    let mut entries = Vec::new();
    let mut lines = listing.split_terminator('\n');
    while let Some(line) = lines.next() {
        let (flags, path) = line.split_at_checked(4)?;
        let [node, properties, copied, _] = flags.as_bytes() else { return None };
        let source = if *copied == b'+' { Some(copy_source(lines.next()?)?) } else { None };
        let action = match node {
            b'A' => Action::Add,
            b'D' => Action::Delete,
            b'U' | b'_' => Action::Modify,
            _ => return None,
        };
        let (text_modified, properties_modified) = (*node == b'U', *properties == b'U');
        entries.push(Entry { path, action, text_modified, properties_modified, source });
    }
    Some(entries)
}

fn copy_source(line: &str) -> Option<CopySource> {
    let (path, revision) = line.strip_prefix("    (from ")?.strip_suffix(')')?.rsplit_once(":r")?;
    Some(CopySource { path: path.to_owned(), revision: revision.parse().ok()? })
}

fn describe(repository: &Repository, name: &str, entry: &Entry) -> Result<Change> {
    let rooted = |path: &str| format!("/{}", path.trim_matches('/'));
    let properties = |at, path| repository.properties(at, &rooted(path)).map(|it| digests(&it));
    let text = |at: [&str; 2], path| -> Result<Digest> {
        let mut content = repository.start("svnlook", "cat", &[at[0], at[1], &rooted(path)])?;
        let digest = Digest::of_reader(&mut content)?;
        content.finish().map(|()| digest)
    };
    let revision = entry.source.as_ref().map(|it| it.revision.to_string()).unwrap_or_default();

    let mut change = Change::new(entry.action, entry.path.ends_with('/'));
    if !change.is_directory && (entry.text_modified || entry.action.creates()) {
        change.text = Some(text(["-t", name], entry.path)?);
    }
    if entry.properties_modified || entry.action.creates() {
        change.properties = Some(properties(["-t", name], entry.path)?);
    }
    // svnlook does not say whether a copy was also edited.
    if let Some(source) = &entry.source {
        if change.text.is_some() && change.text == Some(text(["-r", &revision], &source.path)?) {
            change.text = None;
        }
        if change.properties == Some(properties(["-r", &revision], &source.path)?) {
            change.properties = None;
        }
        change.source = Some(source.clone());
    }
    Ok(change)
}
