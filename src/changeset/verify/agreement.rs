//! Whether the dump of a directory is that directory's part of a whole revision. The two are
//! separate answers of the server, and a signature over one says nothing about the other.

use std::iter;

use crate::changeset::{
    Changes,
    manifest::{Action, Change, ancestors, is_within},
};

pub(super) fn is_part_of(dumped: &Changes, whole: &Changes, top: &str) -> bool {
    // The dump spells out a copy from outside `top` as new nodes, which the revision does not list.
    let is_spelled_out = |path: &str| {
        let nodes = iter::once(path).chain(ancestors(path));
        let mut sources = nodes.filter_map(|node| whole.get(node)?.source.as_ref());
        sources.any(|source| !is_within(&source.path, top))
    };
    let is_inherited = |path: &str| {
        let mut above = ancestors(path).filter_map(|parent| whole.get(parent));
        let nearest = above.find(|change| change.action != Action::Modify);
        is_spelled_out(path) && nearest.is_some_and(|change| change.source.is_some())
    };
    let nothing_differs = dumped.iter().all(|(path, shown)| match whole.get(path) {
        None => shown.action == Action::Add && is_inherited(path),
        Some(listed) if listed.action == Action::Delete || shown.action == Action::Delete => {
            listed.action == shown.action
        }
        Some(listed) if is_spelled_out(path) => sets_as_much(shown, listed),
        Some(listed) => {
            let both_create = shown.action.creates() && listed.action.creates();
            (shown.action == listed.action || both_create && whole.is_below_a_new_directory(path))
                && shown.is_directory == listed.is_directory
                && shown.source == listed.source
                && shown.new_text() == listed.new_text()
                && shown.new_properties() == listed.new_properties()
        }
    });
    let nothing_is_missing = whole.iter().all(|(path, listed)| {
        !is_within(path, top)
            || dumped.get(path).is_some()
            || listed.action == Action::Delete && is_spelled_out(path)
    });
    nothing_differs && nothing_is_missing
}

/// What the listed change leaves unsaid comes from the copy's source.
fn sets_as_much(shown: &Change, listed: &Change) -> bool {
    // Subversion sends no properties for a new directory that replaces one inside such a copy.
    let is_sent_bare = listed.action == Action::Replace
        && listed.is_directory
        && listed.is_fresh()
        && shown.properties.is_none();
    shown.is_directory == listed.is_directory
        && (shown.source.is_none() || shown.source == listed.source)
        && listed.new_text().is_none_or(|text| shown.new_text() == Some(text))
        && listed
            .new_properties()
            .is_none_or(|all| is_sent_bare || shown.new_properties() == Some(all))
}
