//! Updating a working copy to verified revisions only. The last verified head of each repository is
//! kept in a file, so that a rollback is noticed even from a fresh checkout.

use std::{
    collections::HashMap,
    ffi::OsString,
    fs,
    io::{ErrorKind, Write},
    path::{Path, PathBuf},
};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::{
    Authors, Error, Result,
    dump::History,
    svn::{Client, Info},
    verify::{Content, Fault, Head, Problem, Report, Signed, Source, Start, Verification},
    working,
};
use crate::trust::printable;

const IN_FILE_NAME: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-');

pub struct Update<'a> {
    pub client: &'a Client,
    pub authors: &'a Authors,
    pub paths: &'a [PathBuf],
    /// HEAD, if none.
    pub revision: Option<u64>,
    /// Options of `svn update` that have no bearing on the check.
    pub options: &'a [OsString],
    pub allow_partial: bool,
    /// Where the heads are remembered.
    pub heads: &'a Path,
    /// Verifies everything anew, and lets the result replace the remembered head.
    pub forget_head: bool,
}

impl Update<'_> {
    /// Shows the report before anything is changed, and returns whether the update took place.
    pub fn run(&self, show: impl FnOnce(&Report) -> Result<()>) -> Result<bool> {
        let targets: Vec<_> =
            self.paths.iter().map(|it| working::target(it)).collect::<Result<_>>()?;
        let before = self.client.info(&["--recursive"], &targets)?;
        let top = before.first().filter(|top| before.iter().all(|node| node.root == top.root));
        let top = top.ok_or(Error::Refused("update from one repository at a time".into()))?;
        let file = self.heads.join(utf8_percent_encode(&top.uuid, IN_FILE_NAME).to_string());
        let head = if self.forget_head { None } else { remembered(&file)? };

        // What an earlier run verified, another working copy may not have received yet.
        let oldest = before.iter().filter_map(|node| node.revision).min().unwrap_or(0);
        let goes_back =
            before.iter().any(|node| self.revision.is_some() && node.revision > self.revision);
        let not_before = if head.is_none() || goes_back { 1 } else { oldest + 1 };
        let source = Source::around(top, self.client)?;
        let from = Start::OfSigning { not_before };
        let verification =
            Verification { source: &source, authors: self.authors, from, uuid: None, head };
        let mut signed = Signed::default();
        let (mut report, history) = verification.run_noting(Some(&mut signed))?;
        let newest = before.iter().filter_map(|node| node.revision).max().unwrap_or(0);
        if newest > report.youngest {
            report.problem.get_or_insert(Problem::RolledBack(newest, report.youngest));
        }
        show(&report)?;
        if !report.is_sound(self.allow_partial) {
            return Ok(false);
        }
        if let Some(new) =
            report.head().filter(|new| head.is_none_or(|old| new.revision > old.revision))
        {
            remember(self.heads, &file, new).map_err(Error::file(&file))?;
        }

        // Named by number, because HEAD may have moved on to a revision that nobody checked.
        let revision = self.revision.unwrap_or(report.youngest);
        if revision > report.youngest {
            return Err(Error::Refused(format!("there is no r{revision} yet")));
        }
        let arguments = [&["update".into(), format!("-r{revision}").into()], self.options].concat();
        self.client.interact(&arguments, &targets)?;
        let saw_all = !report.verdicts.iter().any(|verdict| verdict.fault == Some(Fault::NoAccess));
        if let Some(history) = history {
            let is_baseline =
                |node: &&Info| saw_all && !goes_back && node.revision >= Some(report.from - 1);
            let baseline = before.iter().filter(is_baseline);
            self.compare(&signed, &history, revision, baseline, &before, &targets)?;
        }
        Ok(true)
    }

    /// The update is a second conversation with the server, which could send other bytes in it.
    fn compare<'a>(
        &self,
        signed: &Signed,
        history: &History,
        revision: u64,
        baseline: impl Iterator<Item = &'a Info>,
        before: &[Info],
        targets: &[OsString],
    ) -> Result<()> {
        let baseline: HashMap<_, _> = baseline
            .filter(|node| !node.is_scheduled)
            .filter_map(|node| Some((node.path.as_str(), node.checksum.as_deref()?)))
            .collect();
        let is_gone = |target: &&OsString| {
            let node = before.iter().find(|node| super::svn::literal(&node.local) == **target);
            node.is_some_and(|node| node.local.symlink_metadata().is_err())
        };
        let remaining: Vec<_> = targets.iter().filter(|target| !is_gone(target)).cloned().collect();
        for node in self.client.info(&["--recursive"], &remaining)? {
            if node.checksum.is_none() || node.is_scheduled || node.revision != Some(revision) {
                continue;
            }
            let is_as_signed = match signed.content(&node.path, revision) {
                Content::Text(text) => {
                    history.checksum(text, &node.path, revision)? == node.checksum
                }
                Content::NoFile => false,
                Content::Untouched => {
                    let held = baseline.get(node.path.as_str()).copied();
                    held.is_none() || held == node.checksum.as_deref()
                }
                Content::Undetermined => true,
            };
            if !is_as_signed {
                return Err(Error::Refused(format!(
                    "the server sent another {} than the signed revisions hold; do not use this \
                     working copy, and tell the repository's administrator",
                    printable(&node.local.to_string_lossy())
                )));
            }
        }
        Ok(())
    }
}

fn remembered(file: &Path) -> Result<Option<Head>> {
    let text = match fs::read_to_string(file) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        read => read.map_err(Error::file(file))?,
    };
    text.strip_prefix("1 ").and_then(|head| head.parse().ok()).map(Some).ok_or_else(|| {
        Error::Refused(format!("{} is damaged; --forget-head replaces it", file.display()))
    })
}

fn remember(directory: &Path, file: &Path, head: Head) -> std::io::Result<()> {
    fs::create_dir_all(directory)?;
    let mut new = tempfile::NamedTempFile::new_in(directory)?;
    writeln!(new, "1 {head}")?;
    new.as_file().sync_all()?;
    Ok(new.into_temp_path().persist(file)?)
}
