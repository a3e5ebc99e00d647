//! Where revisions are read from: a repository's directory, or any URL in it.

use std::path::Path;

use crate::changeset::{
    Error, Result,
    dump::History,
    svn::{Client, Process, Properties, Repository, literal},
};

pub struct Source<'a> {
    place: Place<'a>,
    pub(super) uuid: String,
    pub(super) youngest: u64,
}

enum Place<'a> {
    Local(Repository),
    Remote { client: &'a Client, root: String },
}

impl<'a> Source<'a> {
    pub fn open(location: &Path, client: &'a Client) -> Result<Self> {
        let Some(url) = location.to_str().filter(|text| text.contains("://")) else {
            let repository = Repository::open(location)?;
            let (uuid, youngest) = (repository.uuid()?, repository.youngest()?);
            return Ok(Self { place: Place::Local(repository), uuid, youngest });
        };
        let info = client.info(&[], &[literal(url)])?.into_iter().next();
        let (youngest, info) =
            info.and_then(|it| Some((it.revision?, it))).ok_or(Error::malformed("svn info"))?;
        Ok(Self { place: Place::Remote { client, root: info.root }, uuid: info.uuid, youngest })
    }

    pub(super) fn revision_properties(&self, revision: u64) -> Result<Properties> {
        match &self.place {
            Place::Local(repository) => repository.revision_properties(revision),
            Place::Remote { client, root } => {
                client.revision_properties(root, &revision.to_string())
            }
        }
    }

    pub(super) fn dump(&self, from: u64, to: u64) -> Result<Process> {
        let arguments = ["dump", "--quiet", "--incremental", "-r", &format!("{from}:{to}")];
        match &self.place {
            Place::Local(repository) => repository.start("svnadmin", arguments[0], &arguments[1..]),
            Place::Remote { client, root } => client.start("svnrdump", &arguments, &[root.into()]),
        }
    }

    pub(super) fn history(&self) -> Result<Option<History<'_>>> {
        match &self.place {
            Place::Local(_) => Ok(None),
            Place::Remote { client, root } => History::new(client, root).map(Some),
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
