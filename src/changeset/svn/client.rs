//! The client programs, such as `svn` and `svnrdump`, each run with the user's credentials and settings.

use std::{
    ffi::{OsStr, OsString},
    io::Read,
    path::{Component, Path, PathBuf},
    process::Command,
};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use zeroize::Zeroizing;

use super::{
    Info, Process, Properties,
    info::infos,
    process::{command, spawn},
    xml::{self, Element},
};
use crate::changeset::{Error, Result, manifest::ancestors};

/// So many paths of the longest kind still fit on a command line.
const TARGETS_PER_RUN: usize = 400;
const IN_URL: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

/// The ways in which Apache and `svnserve` say that a user may not read a path.
const DENIALS: [&str; 5] = ["E170001", "E175013", "E215004", "E220001", "E220004"];

#[derive(Default)]
pub struct Client {
    /// Subversion's global options, other than the password.
    pub options: Vec<OsString>,
    /// Goes by standard input, so that it is in no argument list.
    pub password: Option<Zeroizing<String>>,
}

impl Client {
    pub(in crate::changeset) fn info(
        &self,
        flags: &[&str],
        targets: &[OsString],
    ) -> Result<Vec<Info>> {
        infos(&self.xml(&[&["info"], flags].concat(), targets)?)
    }

    /// The highest directory on the way to a node that the user may read, as it is in HEAD.
    pub(in crate::changeset) fn highest_readable(&self, root: &str, path: &str) -> Result<Info> {
        let at = |path: &str| {
            let found = self.info(&[], &[literal(url(root, path))])?.into_iter().next();
            found.ok_or(Error::malformed("svn info printed nothing"))
        };
        let mut outcome = at("");
        let downwards: Vec<_> = [path].into_iter().chain(ancestors(path)).collect();
        for path in downwards.into_iter().rev().filter(|path| !path.is_empty()) {
            match &outcome {
                Err(Error::Subversion(said)) if DENIALS.iter().any(|it| said.contains(it)) => {
                    outcome = at(path);
                }
                _ => break,
            }
        }
        outcome
    }

    /// Like `info`, but leaves out the URLs at which there is nothing.
    pub(in crate::changeset) fn existing(&self, urls: &[OsString]) -> Result<Vec<Info>> {
        let mut documents = Vec::new();
        for urls in urls.chunks(TARGETS_PER_RUN) {
            let mut process = self.start("svn", &["info", "--xml"], urls)?;
            let mut output = Vec::new();
            process.read_to_end(&mut output)?;
            match process.finish() {
                Err(Error::Subversion(said)) if said.contains("E200009") => {}
                other => other?,
            }
            documents.push(xml::parse(&output)?);
        }
        infos(&documents)
    }

    pub(in crate::changeset) fn revision_properties(
        &self,
        url: &str,
        revision: &str,
    ) -> Result<Properties> {
        self.properties(&["--revprop", "-r", revision], literal(url))
    }

    pub(in crate::changeset) fn properties(
        &self,
        flags: &[&str],
        target: OsString,
    ) -> Result<Properties> {
        let arguments = [&["proplist", "--verbose", "--xml"], flags].concat();
        xml::parse(&self.start("svn", &arguments, &[target])?.output()?)?.properties()
    }

    /// Runs an `svn` subcommand over any number of targets.
    pub(in crate::changeset) fn xml(
        &self,
        arguments: &[&str],
        targets: &[OsString],
    ) -> Result<Vec<Element>> {
        let arguments = [arguments, &["--xml"]].concat();
        let run = |targets| xml::parse(&self.start("svn", &arguments, targets)?.output()?);
        targets.chunks(TARGETS_PER_RUN).map(run).collect()
    }

    pub(in crate::changeset) fn start(
        &self,
        program: &str,
        arguments: &[impl AsRef<OsStr>],
        targets: &[OsString],
    ) -> Result<Process> {
        Process::start(&mut self.command(program, arguments, targets), self.password())
    }

    /// Runs `svn` on the user's own terminal, where it may ask questions.
    pub(in crate::changeset) fn interact(
        &self,
        arguments: &[OsString],
        targets: &[OsString],
    ) -> Result<()> {
        let status =
            spawn(&mut self.command("svn", arguments, targets), self.password())?.wait()?;
        status.success().then_some(()).ok_or(Error::Subversion(format!("svn ended with {status}")))
    }

    fn command(
        &self,
        program: &str,
        arguments: &[impl AsRef<OsStr>],
        targets: &[OsString],
    ) -> Command {
        let mut command = command(program);
        command.args(arguments).args(&self.options);
        if self.password.is_some() {
            command.args(["--password-from-stdin", "--non-interactive"]);
        }
        command.arg("--").args(targets);
        command
    }

    fn password(&self) -> Option<&str> {
        self.password.as_deref().map(String::as_str)
    }
}

impl Element {
    /// The `path` attribute, which each subcommand spells its own way, as an absolute path.
    pub fn local_path(&self) -> Result<PathBuf> {
        let mut path = PathBuf::new();
        for part in std::env::current_dir()?.join(self.attribute("path")).components() {
            match part {
                Component::ParentDir => drop(path.pop()),
                part => path.push(part),
            }
        }
        Ok(path)
    }
}

/// A path or URL as an argument in which no `@` is taken for a revision.
pub fn literal(target: impl AsRef<Path>) -> OsString {
    let mut argument = target.as_ref().as_os_str().to_owned();
    if argument.as_encoded_bytes().contains(&b'@') {
        argument.push("@");
    }
    argument
}

/// The path's every `@` is escaped.
pub fn url(root: &str, path: &str) -> String {
    format!("{root}/{}", utf8_percent_encode(path, IN_URL))
}

pub fn url_of(root: &str, path: &str, revision: u64) -> OsString {
    format!("{}@{revision}", url(root, path)).into()
}

pub fn decoded(url: &str) -> Result<String> {
    Ok(percent_decode_str(url).decode_utf8().map_err(Error::malformed)?.into_owned())
}
