//! What `svn commit` is about to send, worked out from the working copy with `svn status`, `info`
//! and `proplist`. A wrong answer here is never stored: the hook's manifest would differ.

mod copies;
mod externals;
pub mod normal_form;
mod status;

use std::{
    collections::BTreeMap,
    ffi::OsString,
    path::{Path, PathBuf},
};

use self::status::Status;
use super::{
    Changes, Error, Result,
    manifest::{Action, Change, digests},
    svn::{Client, Info, Properties, literal},
};

/// Which part of a working copy to commit, in the terms of `svn commit`.
#[derive(Clone, Default)]
pub struct Selection {
    pub targets: Vec<PathBuf>,
    pub depth: Option<String>,
    pub changelists: Vec<String>,
    pub include_externals: bool,
}

pub struct Pending {
    pub(super) root: String,
    /// A path that the committer may read, which the root need not be.
    pub(super) path: String,
    pub(super) uuid: String,
    pub changes: Changes,
    /// The destinations of the moves that are sent as copies from HEAD.
    pub(super) moves: Vec<String>,
    pub(super) sending: Sending,
}

pub(super) enum Sending {
    /// By `svn commit`, with the selection as its arguments.
    WorkingCopy { options: Vec<String>, targets: Vec<OsString> },
    /// By `svnmucc`, with these options and actions.
    Urls { options: Vec<String>, actions: Vec<OsString> },
}

impl Pending {
    pub fn read(client: &Client, selection: &Selection) -> Result<Self> {
        let mut targets: Vec<_> =
            selection.targets.iter().map(|it| target(it)).collect::<Result<_>>()?;
        if targets.is_empty() {
            targets.push(".".into());
        }
        let mut named = client.info(&[], &targets)?;
        let first = named.first().ok_or(Error::malformed("svn info printed nothing"))?;
        let (root, path, uuid) = (first.root.clone(), first.path.clone(), first.uuid.clone());
        if named.iter().any(|info| info.uuid != uuid) {
            return Err(Error::Refused("commit to one repository at a time".into()));
        }
        let depth = selection.depth.as_deref().unwrap_or("infinity");
        if selection.include_externals {
            for external in externals::committable(client, &named, depth)? {
                targets.push(literal(&external.local));
                named.push(external);
            }
        }
        let mut options = vec![format!("--depth={depth}")];
        options.extend(selection.changelists.iter().map(|name| format!("--changelist={name}")));

        let mut nodes = status::read(client, &options, &targets)?;
        nodes.retain(|path, status| {
            status.is_committable()
                && (!status.is_external || named.iter().any(|it| it.local == *path))
        });
        let (changes, moves) = changes(client, &nodes, &root)?;
        let sending = Sending::WorkingCopy { options, targets };
        Ok(Self { root, path, uuid, changes, moves, sending })
    }

    /// HEAD's number, if the changes depend on it: see `moves`.
    pub(super) fn source_of_moves(&self, client: &Client) -> Result<Option<u64>> {
        if self.moves.is_empty() {
            return Ok(None);
        }
        Ok(client.highest_readable(&self.root, &self.path)?.revision)
    }

    pub(super) fn as_sent(&self, source_of_moves: Option<u64>) -> Changes {
        let mut changes = self.changes.clone();
        if let Some(revision) = source_of_moves {
            self.moves.iter().for_each(|path| changes.set_copy_revision(path, revision));
        }
        changes
    }
}

/// `svn` wants `a@b` written `a@b@`. Both spellings work here.
pub(super) fn target(path: &Path) -> Result<OsString> {
    let text = path.to_str().filter(|text| !text.contains("://")).ok_or_else(|| {
        Error::Refused(format!("{} is not a UTF-8 path in a working copy", path.display()))
    })?;
    let bare = text.strip_suffix('@').filter(|_| path.symlink_metadata().is_err()).unwrap_or(text);
    Ok(literal(std::path::absolute(bare)?))
}

fn changes(
    client: &Client,
    nodes: &BTreeMap<PathBuf, Status>,
    root: &str,
) -> Result<(Changes, Vec<String>)> {
    let above = |path: &Path, wanted: fn(Action) -> bool| {
        path.ancestors().skip(1).filter_map(|it| nodes.get(it)).any(|it| wanted(it.action))
    };
    // A deletion inside a new directory is sent only if that directory is a copy that holds it.
    let sent = nodes.iter().filter(|(path, status)| match status.action {
        Action::Delete => !above(path, |action| action != Action::Modify),
        _ => !above(path, |action| action == Action::Delete),
    });
    let (deleted, kept): (Vec<_>, Vec<_>) = sent.partition(|(_, it)| it.action == Action::Delete);
    let arguments =
        |nodes: &[(&PathBuf, _)]| nodes.iter().map(|(path, _)| literal(path)).collect::<Vec<_>>();

    let mut changes = Changes::default();
    for info in client.info(&[], &arguments(&deleted))? {
        changes.record(&info.path, Change::new(Action::Delete, info.is_directory));
    }
    let mut properties = BTreeMap::new();
    for document in client.xml(&["proplist", "--verbose"], &arguments(&kept))? {
        for node in document.all("target") {
            properties.insert(node.local_path()?, node.properties()?);
        }
    }
    let (mut copied_directories, mut moves) = (Vec::new(), Vec::new());
    for info in client.info(&[], &arguments(&kept))? {
        let status =
            nodes.get(&info.local).ok_or(Error::malformed("svn info names another path"))?;
        let change = describe(&info, status, &properties.remove(&info.local).unwrap_or_default())?;
        let is_copy = change.source.is_some();
        changes.record(&info.path, change);
        if copies::is_sent_from_head(&info, nodes) {
            moves.push(info.path.clone());
        }
        if is_copy && info.is_directory {
            copied_directories.push(info);
        }
    }
    for path in copies::deletions(client, root, &copied_directories, nodes)? {
        changes.record(&path, Change::new(Action::Delete, false));
    }
    Ok((changes, moves))
}

fn describe(info: &Info, status: &Status, properties: &Properties) -> Result<Change> {
    let mut change = Change::new(status.action, info.is_directory);
    change.source = info.source.clone().filter(|_| status.action.creates());
    if status.properties_modified || change.is_fresh() {
        change.properties = Some(digests(properties));
    }
    if !info.is_directory && (status.text_modified || status.action.creates()) {
        let text =
            normal_form::of_file(&info.local, properties).map_err(Error::file(&info.local))?;
        if change.source.is_none() || copies::is_edited(info, &text) {
            change.text = Some(text.digest);
        }
    }
    Ok(change)
}
