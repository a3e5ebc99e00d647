//! What the files must hold, worked out only from changes that matched their signatures.

use crate::changeset::{
    Changes, Digest,
    manifest::{Action, is_within},
    timeline::{Creations, Found, Timeline, find, note},
};

#[derive(Default)]
pub(in crate::changeset) struct Signed {
    /// A deletion counts as a fresh start with nothing.
    creations: Creations,
    texts: Timeline<Digest>,
}

pub(in crate::changeset) enum Content {
    Text(Digest),
    NoFile,
    /// No revision that is known here changed it.
    Untouched,
    /// It was copied from something that no revision known here describes.
    Undetermined,
}

impl Signed {
    pub(super) fn record(&mut self, revision: u64, changes: &Changes) {
        for (path, change) in changes.iter() {
            if change.action == Action::Delete {
                note(&mut self.creations, path, revision, None);
                continue;
            }
            if change.action.creates() {
                note(&mut self.creations, path, revision, change.source.clone());
            }
            if let Some(text) = change.new_text() {
                note(&mut self.texts, path, revision, text);
            }
        }
    }

    /// After a revision that was not verified, and that left at most this directory alone.
    pub(super) fn forget_all_but(&mut self, directory: Option<&str>) {
        let is_kept = |path: &str| directory.is_some_and(|it| is_within(path, it));
        self.creations.retain(|path, _| is_kept(path));
        self.texts.retain(|path, _| is_kept(path));
    }

    pub(in crate::changeset) fn content(&self, path: &str, revision: u64) -> Content {
        match find(&self.creations, &self.texts, path, revision) {
            Found::Known(text) => Content::Text(text),
            Found::Blank(..) => Content::NoFile,
            Found::Earlier(_, at) if at == revision => Content::Untouched,
            Found::Earlier(..) => Content::Undetermined,
        }
    }
}
