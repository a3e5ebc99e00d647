//! Where revisions are read from: a repository's directory, or any URL in it. A reader who may not
//! read the root is served from the highest directory above that URL that they may read.

use std::{collections::HashSet, path::Path};

use super::listed;
use crate::changeset::{
    Changes, Error, Result,
    dump::History,
    svn::{Client, Info, Process, Properties, Repository, literal},
};

pub struct Source<'a> {
    place: Place<'a>,
    pub(super) uuid: String,
    pub(super) youngest: u64,
}

enum Place<'a> {
    Local(Repository),
    Remote { client: &'a Client, top: Box<Info> },
}

impl<'a> Source<'a> {
    pub fn open(location: &Path, client: &'a Client) -> Result<Self> {
        let Some(url) = location.to_str().filter(|text| text.contains("://")) else {
            let repository = Repository::open(location)?;
            let (uuid, youngest) = (repository.uuid()?, repository.youngest()?);
            return Ok(Self { place: Place::Local(repository), uuid, youngest });
        };
        let info = client.info(&[], &[literal(url)])?.into_iter().next();
        let info = info.ok_or(Error::malformed("svn info"))?;
        match info.path.as_str() {
            "" => Self::below(info, client),
            _ => Self::around(&info, client),
        }
    }

    /// The repository of a node, which may be one of a working copy.
    pub(in crate::changeset) fn around(node: &Info, client: &'a Client) -> Result<Self> {
        Self::below(client.highest_readable(&node.root, &node.path)?, client)
    }

    fn below(top: Info, client: &'a Client) -> Result<Self> {
        let youngest = top.revision.ok_or(Error::malformed("svn info"))?;
        let uuid = top.uuid.clone();
        Ok(Self { place: Place::Remote { client, top: top.into() }, uuid, youngest })
    }

    /// The directory that a dump is confined to. It is empty for the root.
    pub(super) fn top(&self) -> &str {
        match &self.place {
            Place::Local(_) => "",
            Place::Remote { top, .. } => &top.path,
        }
    }

    /// The revisions from this one on that a dump leaves nothing out of. `None` stands for all.
    pub(super) fn dumped_in_full(&self, from: u64) -> Result<Option<HashSet<u64>>> {
        match &self.place {
            Place::Remote { client, top } if !top.path.is_empty() => {
                listed::confined(client, top, from, self.youngest).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// The whole of a revision, of which a confined dump may have shown only the `dumped` part.
    /// `None` if it changed nothing that this reader could find it by.
    pub(super) fn whole(&self, revision: u64, dumped: &Changes) -> Result<Option<Changes>> {
        match &self.place {
            Place::Remote { client, top } if !dumped.is_empty() => {
                listed::changes(client, top, revision)
            }
            _ => Ok(None),
        }
    }

    pub(super) fn revision_properties(&self, revision: u64) -> Result<Properties> {
        match &self.place {
            Place::Local(repository) => repository.revision_properties(revision),
            Place::Remote { client, top } => {
                client.revision_properties(&top.url, &revision.to_string())
            }
        }
    }

    pub(super) fn dump(&self, from: u64, to: u64) -> Result<Process> {
        let arguments = ["dump", "--quiet", "--incremental", "-r", &format!("{from}:{to}")];
        match &self.place {
            Place::Local(repository) => repository.start("svnadmin", arguments[0], &arguments[1..]),
            Place::Remote { client, top } => {
                client.start("svnrdump", &arguments, &[(&top.url).into()])
            }
        }
    }

    pub(super) fn history(&self) -> Result<Option<History<'_>>> {
        match &self.place {
            Place::Local(_) => Ok(None),
            Place::Remote { client, top } => {
                History::new(client, &top.root, !top.path.is_empty()).map(Some)
            }
        }
    }

    /// A server withholds the log, and all but the author and date, of a revision that touches a
    /// path which the reader may not see.
    pub(super) fn withholds(&self, revision: &Properties) -> bool {
        let is_shown =
            |name: &String| name == crate::changeset::AUTHOR || name == crate::changeset::DATE;
        matches!(self.place, Place::Remote { .. }) && revision.keys().all(is_shown)
    }
}
