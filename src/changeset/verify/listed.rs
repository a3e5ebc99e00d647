//! The changes of one revision, as `svn log` lists them. A dump of a directory leaves out what the
//! revision did elsewhere, and writes a copy from elsewhere as new files. This is slower, but whole.

use std::collections::HashSet;

use crate::changeset::{
    Changes, Digest, Error, Result,
    manifest::{Action, Change, CopySource, digests, is_within},
    svn::{Client, Info, url_of, xml::Element},
};

/// The revisions that are listed as changing nothing outside the directory `top`.
pub(super) fn confined(client: &Client, top: &Info, from: u64, to: u64) -> Result<HashSet<u64>> {
    let arguments = ["log", "--verbose", "--quiet", &format!("-r{to}:{from}")];
    let log = client.xml(&arguments, &[url_of(&top.root, &top.path, to)])?;
    let is_inside = |path: &&Element| is_within(path.text().trim_matches('/'), &top.path);
    let entries = log.iter().flat_map(|log| log.all("logentry"));
    entries
        .filter(|entry| entry.all("path").iter().all(is_inside))
        .map(|entry| entry.attribute("revision").parse().map_err(Error::malformed))
        .collect()
}

/// `None` if the revision is not in the history of the directory `top`.
pub(super) fn changes(client: &Client, top: &Info, revision: u64) -> Result<Option<Changes>> {
    let arguments = ["log", "--verbose", "--quiet", &format!("-r{revision}")];
    let log = match client.xml(&arguments, &[url_of(&top.root, &top.path, revision)]) {
        // The directory is not there in that revision.
        Err(Error::Subversion(said)) if said.contains("E160013") => return Ok(None),
        log => log?,
    };
    let mut changes = Changes::default();
    for entry in log.iter().flat_map(|log| log.all("path")) {
        changes.record(entry.text(), describe(client, &top.root, revision, entry)?);
    }
    Ok(Some(changes).filter(|changes| !changes.is_empty()))
}

fn describe(client: &Client, root: &str, revision: u64, entry: &Element) -> Result<Change> {
    let action = match entry.attribute("action") {
        "A" => Action::Add,
        "R" => Action::Replace,
        "M" => Action::Modify,
        "D" => return Ok(Change::new(Action::Delete, false)),
        _ => return Err(Error::malformed("a path in the log has no known action")),
    };
    let mut change = Change::new(action, entry.attribute("kind") == "dir");
    if let Ok(from) = entry.attribute("copyfrom-rev").parse() {
        if from >= revision {
            return Err(Error::malformed("a copy has no earlier source"));
        }
        let path = entry.attribute("copyfrom-path").trim_matches('/').to_owned();
        change.source = Some(CopySource { path, revision: from });
    }
    let url = url_of(root, entry.text().trim_matches('/'), revision);
    if entry.attribute("prop-mods") == "true" {
        change.properties = Some(digests(&client.properties(&[], url.clone())?));
    }
    if entry.attribute("text-mods") == "true" && !change.is_directory {
        let mut text = client.start("svn", &["cat", "--ignore-keywords"], &[url])?;
        change.text = Some(Digest::of_reader(&mut text)?);
        text.finish()?;
    }
    Ok(change)
}
