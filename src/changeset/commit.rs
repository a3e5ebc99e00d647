//! Signing a pending change and committing it; in a chain, again and again until it is next.

use std::{
    ffi::OsString,
    io::{Read, Write},
    thread,
    time::{Duration, Instant},
};

use super::{
    Changes, Error, Link, Manifest, Result, SIGNATURE_IN_TRANSIT, Stamp,
    hooks::{ALTERED, SIGN_AGAIN},
    policy::Policy,
    signature, stamp,
    svn::{Client, url},
    working::{Pending, Sending},
};
use crate::trust::Identity;

const PATIENCE: Duration = Duration::from_secs(600);
const LONGEST_PAUSE_MS: u64 = 2000;

pub struct Commit<'a> {
    pub client: &'a Client,
    pub pending: &'a Pending,
    pub identity: &'a Identity,
    /// The name that the server will record as `svn:author`.
    pub author: &'a str,
    /// With LF line ends, as Subversion stores it.
    pub log: &'a str,
    /// Options of `svn commit` or `svnmucc` that have no bearing on the manifest.
    pub options: &'a [OsString],
}

/// What the attempt that succeeded printed.
pub struct Committed {
    pub output: Vec<u8>,
    pub warnings: String,
}

impl Commit<'_> {
    pub fn run(&self) -> Result<Committed> {
        let deadline = Instant::now() + PATIENCE;
        let mut link = self.current_link()?;
        let mut longest_pause = 25;
        loop {
            let stamp = Stamp::fresh(link)?;
            let head = self.pending.source_of_moves(self.client)?;
            let said = match self.attempt(stamp, &self.pending.as_sent(head)) {
                Err(Error::Subversion(said)) => said,
                done => return done,
            };
            // The hook names the link, because a committer may not be allowed to read HEAD.
            let wanted = said.lines().find_map(|line| line.strip_prefix(SIGN_AGAIN)?.parse().ok());
            let was_overtaken = match wanted {
                Some(wanted) => wanted != link,
                None => {
                    said.contains(ALTERED) && head != self.pending.source_of_moves(self.client)?
                }
            };
            if !was_overtaken || Instant::now() > deadline {
                return Err(Error::Subversion(said));
            }
            link = wanted.unwrap_or(link);
            let chance = u64::from(u16::from_le_bytes([stamp.nonce[0], stamp.nonce[1]]));
            thread::sleep(Duration::from_millis(chance % longest_pause));
            longest_pause = LONGEST_PAUSE_MS.min(longest_pause * 2);
        }
    }

    /// The manifest that would be signed now.
    pub fn preview(&self) -> Result<String> {
        let changes = self.pending.as_sent(self.pending.source_of_moves(self.client)?);
        Ok(self.manifest(Stamp::fresh(self.current_link()?)?, &changes).to_string())
    }

    fn current_link(&self) -> Result<Link> {
        let url = url(&self.pending.root, &self.pending.path);
        let properties = |revision| self.client.revision_properties(&url, revision);
        match Policy::of(&properties("0")?)? {
            Some(Policy { chained: true, .. }) => Ok(Link::after(&properties("HEAD")?)),
            Some(_) => Ok(Link::Unchained),
            None => Err(Error::Refused(format!(
                "{} does not take signed commits yet; its administrator must run \
                 `chancery changeset install-hooks`",
                self.pending.root
            ))),
        }
    }

    fn attempt(&self, stamp: Stamp, changes: &Changes) -> Result<Committed> {
        let signature = signature::sign(&self.manifest(stamp, changes), self.identity)?;
        let (mut log, mut listed) =
            (tempfile::NamedTempFile::new()?, tempfile::NamedTempFile::new()?);
        log.write_all(self.log.as_bytes())?;
        let mut arguments: Vec<OsString> = vec![
            "--file".into(),
            log.path().into(),
            format!("--with-revprop={}={stamp}", stamp::PROPERTY).into(),
            format!("--with-revprop={SIGNATURE_IN_TRANSIT}={signature}").into(),
        ];
        arguments.extend_from_slice(self.options);
        let mut process = match &self.pending.sending {
            Sending::WorkingCopy { options, targets } => {
                for target in targets {
                    // The file's lines are trimmed, so a final `@` guards a name that ends in a blank.
                    let target = target.to_string_lossy();
                    writeln!(listed, "{target}{}", if target.ends_with(' ') { "@" } else { "" })?;
                }
                let commit = ["commit", "--encoding=UTF-8", "--force-log", "--targets"];
                arguments
                    .splice(..0, commit.map(Into::into).into_iter().chain([listed.path().into()]));
                arguments.extend(options.iter().map(OsString::from));
                self.client.start("svn", &arguments, &[])?
            }
            Sending::Urls { options, actions } => {
                arguments.extend(options.iter().map(OsString::from));
                self.client.start("svnmucc", &arguments, actions)?
            }
        };
        let mut output = Vec::new();
        process.read_to_end(&mut output)?;
        process.finish()?;
        Ok(Committed { output, warnings: process.complaints()? })
    }

    fn manifest<'a>(&'a self, stamp: Stamp, changes: &'a Changes) -> Manifest<'a> {
        Manifest {
            repository: &self.pending.uuid,
            stamp,
            author: self.author.as_bytes(),
            log: self.log.as_bytes(),
            changes,
        }
    }
}
