//! The client programs, `svn` and `svnrdump`, each run with the user's credentials and settings.

use std::{
    ffi::{OsStr, OsString},
    io::Read,
    path::{Component, Path, PathBuf},
    process::Command,
};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use zeroize::Zeroizing;

use super::{
    Process, Properties,
    process::{command, spawn},
    xml::{self, Element},
};
use crate::changeset::{Error, Result, manifest::CopySource};

/// So many paths of the longest kind still fit on a command line.
const TARGETS_PER_RUN: usize = 400;
const IN_URL: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

#[derive(Default)]
pub struct Client {
    /// Subversion's global options, other than the password.
    pub options: Vec<OsString>,
    /// Goes by standard input, so that it is in no argument list.
    pub password: Option<Zeroizing<String>>,
}

/// What `svn info` knows of one node.
pub(in crate::changeset) struct Info {
    pub local: PathBuf,
    /// From the repository's root.
    pub path: String,
    pub root: String,
    pub uuid: String,
    pub revision: Option<u64>,
    pub is_directory: bool,
    pub is_scheduled: bool,
    pub source: Option<CopySource>,
    pub moved_from: Option<PathBuf>,
    /// The SHA-1 of the unmodified text, in hex.
    pub checksum: Option<String>,
    /// The file's modification time when Subversion last knew it to be unmodified.
    pub recorded: Option<jiff::Timestamp>,
}

impl Client {
    pub(in crate::changeset) fn info(
        &self,
        flags: &[&str],
        targets: &[OsString],
    ) -> Result<Vec<Info>> {
        infos(&self.xml(&[&["info"], flags].concat(), targets)?)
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

fn infos(documents: &[Element]) -> Result<Vec<Info>> {
    documents.iter().flat_map(|document| document.all("entry")).map(Info::read).collect()
}

impl Info {
    fn read(entry: &Element) -> Result<Self> {
        let need =
            |name| entry.text_of(name).ok_or(Error::Malformed(format!("no <{name}> in svn info")));
        let root = need("root")?;
        let below_root = |url: &str| {
            let (url, root) = (decoded(url)?, decoded(root)?);
            let path = url.strip_prefix(&root).map(|path| path.trim_matches('/').to_owned());
            path.ok_or(Error::Malformed(format!("{url} is outside {root}")))
        };
        let source = match entry.text_of("copy-from-url") {
            None => None,
            Some(url) => Some(CopySource {
                path: below_root(url)?,
                revision: need("copy-from-rev")?.parse().map_err(Error::malformed)?,
            }),
        };
        Ok(Self {
            local: entry.local_path()?,
            path: below_root(need("url")?)?,
            root: root.to_owned(),
            uuid: need("uuid")?.to_owned(),
            revision: entry.attribute("revision").parse().ok(),
            is_directory: entry.attribute("kind") == "dir",
            is_scheduled: entry.text_of("schedule") != Some("normal") || source.is_some(),
            source,
            moved_from: (entry.text_of("wcroot-abspath").zip(entry.text_of("moved-from")))
                .map(|(root, path)| Path::new(root).join(path)),
            checksum: entry.text_of("checksum").map(str::to_owned),
            recorded: entry.text_of("text-updated").and_then(|time| time.parse().ok()),
        })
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

pub fn url_of(root: &str, path: &str, revision: u64) -> OsString {
    format!("{root}/{}@{revision}", utf8_percent_encode(path, IN_URL)).into()
}

fn decoded(url: &str) -> Result<String> {
    Ok(percent_decode_str(url).decode_utf8().map_err(Error::malformed)?.into_owned())
}
