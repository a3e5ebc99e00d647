//! What each path held in each revision, as far as a run of revisions tells it.

use std::{
    collections::{BTreeMap, HashMap},
    iter,
};

use super::manifest::{CopySource, ancestors};

/// For each path, what happened to it in which revision.
pub(super) type Timeline<T> = HashMap<String, BTreeMap<u64, T>>;

/// When each node started afresh: as a copy, or else with nothing.
pub(super) type Creations = Timeline<Option<CopySource>>;

pub(super) enum Found<T> {
    Known(T),
    /// It started with nothing at this path in this revision, and was given no value since.
    Blank(String, u64),
    /// It is as this path had it in this revision, untouched by the run.
    Earlier(String, u64),
}

/// Follows a node back through its copies to the last time that it was given a value.
pub(super) fn find<T: Clone>(
    creations: &Creations,
    timeline: &Timeline<T>,
    path: &str,
    revision: u64,
) -> Found<T> {
    let (mut path, mut revision) = (path.to_owned(), revision);
    loop {
        // Of two creations in one revision, the deeper came second.
        let creation = iter::once(path.as_str())
            .chain(ancestors(&path))
            .filter_map(|node| Some((node, latest(creations, node, revision)?)))
            .max_by_key(|(node, (at, _))| (*at, node.len()));
        let born = creation.map_or(0, |(_, (at, _))| at);
        if let Some((_, value)) = latest(timeline, &path, revision).filter(|(at, _)| *at >= born) {
            return Found::Known(value.clone());
        }
        (path, revision) = match creation {
            None => return Found::Earlier(path, revision),
            Some((_, (_, None))) => return Found::Blank(path, born),
            Some((node, (_, Some(source)))) => {
                let below = path.strip_prefix(node).unwrap_or_default();
                (format!("{}{below}", source.path).trim_matches('/').to_owned(), source.revision)
            }
        };
    }
}

pub(super) fn note<T>(timeline: &mut Timeline<T>, path: &str, revision: u64, value: T) {
    timeline.entry(path.to_owned()).or_default().insert(revision, value);
}

fn latest<'a, T>(timeline: &'a Timeline<T>, path: &str, revision: u64) -> Option<(u64, &'a T)> {
    timeline.get(path)?.range(..=revision).next_back().map(|(at, value)| (*at, value))
}
