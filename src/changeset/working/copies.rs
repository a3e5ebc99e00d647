//! What `svn status` leaves unsaid about copies: whether a copied file was edited, which revision a
//! move is sent from, and which nodes the commit deletes because the working copy lacked them.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use super::{
    normal_form::Text,
    status::{self, Status},
};
use crate::changeset::{
    Result,
    manifest::{Action, ancestors},
    svn::{Client, Info, literal, url_of},
};

pub fn is_edited(info: &Info, text: &Text) -> bool {
    // A source that is not in normal form differs from its own untouched copy. Subversion then
    // goes by the file's time, and sends nothing.
    let untouched = || {
        let modified =
            jiff::Timestamp::try_from(info.local.metadata().ok()?.modified().ok()?).ok()?;
        Some(modified.as_microsecond() == info.recorded?.as_microsecond())
    };
    info.checksum.as_ref() != Some(&text.sha1) && !(text.is_translated && untouched() == Some(true))
}

/// `svn commit` sends a move as a copy from HEAD, whatever the working copy's revision, if the
/// out-of-date check of its deletion proves the two to be the same.
pub fn is_sent_from_head(info: &Info, committed: &BTreeMap<PathBuf, Status>) -> bool {
    let (Some(from), Some(source)) = (&info.moved_from, &info.source) else { return false };
    let is_part_of_a_copy = |it: &Status| it.action == Action::Delete && it.revision.is_none();
    let operations = from
        .ancestors()
        .filter_map(|it| committed.get(it))
        .filter(|it| it.action != Action::Modify);
    // Of a node that a copy replaces, `svn status` does not tell the old revision.
    let proves = |deletion: &Status| {
        deletion.action != Action::Add && deletion.revision.is_none_or(|it| it == source.revision)
    };
    !committed.get(from).is_some_and(is_part_of_a_copy) && operations.last().is_some_and(proves)
}

/// The paths that the commit deletes inside the directories that it copies.
pub fn deletions(
    client: &Client,
    root: &str,
    copies: &[Info],
    committed: &BTreeMap<PathBuf, Status>,
) -> Result<Vec<String>> {
    let by_path: BTreeMap<&Path, &Info> =
        copies.iter().map(|it| (it.local.as_path(), it)).collect();
    let targets: Vec<_> = copies.iter().map(|copy| literal(&copy.local)).collect();
    let inside = status::read(client, &["--verbose".into()], &targets)?;
    let deleted_by_user = status::read(client, &[], &targets)?;

    let mut candidates = Vec::new();
    for (local, status) in &inside {
        let lacking = match (committed.get(local), status.action) {
            (Some(committed), _) => committed.action == Action::Delete,
            (None, Action::Delete) => !deleted_by_user.contains_key(local),
            // From another revision than its parent, and left out of this commit.
            (None, action) => action == Action::Add,
        };
        let is_operation =
            |it: &&Path| committed.get(*it).is_some_and(|it| it.action != Action::Modify);
        let copy = local.ancestors().skip(1).find(is_operation).and_then(|it| by_path.get(it));
        if let (true, Some(copy)) = (lacking, copy)
            && let (Some(source), Ok(below)) = (&copy.source, local.strip_prefix(&copy.local))
        {
            let join =
                |base: &str| format!("{base}/{}", below.display()).trim_matches('/').to_owned();
            candidates.push((join(&copy.path), join(&source.path), source.revision));
        }
    }

    let urls: Vec<_> = candidates.iter().map(|(_, path, at)| url_of(root, path, *at)).collect();
    let held: BTreeSet<_> =
        client.existing(&urls)?.into_iter().map(|info| (info.path, info.revision)).collect();
    let deleted: BTreeSet<String> = candidates
        .into_iter()
        .filter_map(|(path, source, at)| held.contains(&(source, Some(at))).then_some(path))
        .collect();
    let is_outermost = |path: &&String| {
        let mut within_copy =
            ancestors(path).take_while(|it| !copies.iter().any(|c| c.path == *it));
        !within_copy.any(|parent| deleted.contains(parent))
    };
    Ok(deleted.iter().filter(is_outermost).cloned().collect())
}
