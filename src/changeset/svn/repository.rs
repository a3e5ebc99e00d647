//! A repository on this machine, through `svnlook` and `svnadmin`.

use std::{
    io::Write,
    path::{Path, PathBuf},
};

use super::{Process, Properties, process::command, xml};
use crate::changeset::{Error, Result};

pub struct Repository(PathBuf);

/// The option that selects a revision or a transaction, and its value.
pub(in crate::changeset) type At<'a> = [&'a str; 2];

impl Repository {
    pub fn open(path: &Path) -> Result<Self> {
        let path = path.canonicalize().map_err(Error::file(path))?;
        if !path.join("db").is_dir() || !path.join("format").is_file() {
            return Err(Error::Refused(format!(
                "{} is not a Subversion repository; name the directory that `svnadmin create` \
                 made, not a working copy",
                path.display()
            )));
        }
        Ok(Self(path))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub(in crate::changeset) fn uuid(&self) -> Result<String> {
        Ok(self.text("svnlook", "uuid", &[])?.trim().to_owned())
    }

    pub(in crate::changeset) fn youngest(&self) -> Result<u64> {
        self.text("svnlook", "youngest", &[])?.trim().parse().map_err(Error::malformed)
    }

    /// The properties of a node, or with `--revprop` for a path, of the revision itself.
    pub(in crate::changeset) fn properties(&self, at: At, path: &str) -> Result<Properties> {
        let arguments = [at[0], at[1], "--verbose", "--xml", path];
        xml::parse(&self.start("svnlook", "proplist", &arguments)?.output()?)?.properties()
    }

    pub(in crate::changeset) fn revision_properties(&self, revision: u64) -> Result<Properties> {
        self.properties(["-r", &revision.to_string()], "--revprop")
    }

    pub(in crate::changeset) fn set_revision_property(
        &self,
        at: At,
        name: &str,
        value: &[u8],
    ) -> Result<()> {
        let mut file = tempfile::NamedTempFile::new()?;
        file.write_all(value)?;
        let file = file.path().to_string_lossy();
        self.text("svnadmin", "setrevprop", &[at[0], at[1], name, &file]).map(drop)
    }

    pub(in crate::changeset) fn text(
        &self,
        program: &str,
        verb: &str,
        arguments: &[&str],
    ) -> Result<String> {
        String::from_utf8(self.start(program, verb, arguments)?.output()?).map_err(Error::malformed)
    }

    pub(in crate::changeset) fn start(
        &self,
        program: &str,
        verb: &str,
        arguments: &[&str],
    ) -> Result<Process> {
        Process::start(command(program).arg(verb).arg(&self.0).args(arguments), None)
    }
}
