//! The offline check: one pass over one dump, with no process for each revision.

mod agreement;
mod listed;
mod order;
mod report;
mod signed;
mod source;
mod stored;

use std::io::BufReader;

pub use report::{Fault, Head, Problem, Report, Verdict};
pub(super) use signed::{Content, Signed};
pub use source::Source;
pub use stored::manifest;

use super::{
    AUTHOR, Authors, Changes, DATE, Digest, Error, Link, Manifest, Result, SIGNATURE, Stamp,
    dump::{Dump, History, Revision},
    manifest::Action,
    parallel,
    policy::Policy,
    signature::{self, When},
    svn::Properties,
};
use crate::trust::printable;

/// So many revisions have their signatures checked side by side.
const BATCH: usize = 64;
const READ_BUFFER: usize = 1 << 16;

pub struct Verification<'a> {
    pub source: &'a Source<'a>,
    pub authors: &'a Authors,
    pub from: Start,
    /// The UUID that the revisions must have been signed for, if not the repository's own.
    pub uuid: Option<&'a str>,
    /// A head from an earlier run, which must still be there.
    pub head: Option<Head>,
}

#[derive(Clone, Copy)]
pub enum Start {
    At(u64),
    /// Where the repository says that signing began, but not before this revision.
    OfSigning {
        not_before: u64,
    },
}

impl<'a> Verification<'a> {
    pub fn run(&self) -> Result<Report> {
        self.run_noting(None).map(|(report, _)| report)
    }

    /// Also notes the changes that passed, and returns the texts that the server sent.
    pub(super) fn run_noting(
        &self,
        signed: Option<&mut Signed>,
    ) -> Result<(Report, Option<History<'a>>)> {
        let source = self.source;
        let revision_zero = source.revision_properties(0)?;
        let uuids = self.uuids(&revision_zero);
        let (from, before) = self.first_revision(revision_zero)?;
        let mut history = source.history()?;
        let mut verdicts = Vec::new();
        if from <= source.youngest {
            self.judge_all(from, &uuids, history.as_mut(), signed, &mut verdicts)?;
        }
        let before = (from == 1 || !source.withholds(&before)).then(|| Link::after(&before));
        order::check(&mut verdicts, before);

        let problem = match self.head {
            Some(head) => self.compare(head, from, before, &verdicts),
            None if verdicts.is_empty() && source.youngest > 0 => Some(Problem::NothingSigned),
            None => None,
        };
        let repository = uuids.into_iter().next().unwrap_or_default();
        Ok((Report { repository, from, youngest: source.youngest, verdicts, problem }, history))
    }

    /// A mirror's revisions were signed for the repository that it follows; a mirror that has taken
    /// over has its own as well.
    fn uuids(&self, revision_zero: &Properties) -> Vec<String> {
        match self.uuid {
            Some(uuid) => vec![uuid.to_owned()],
            None => mirrored(revision_zero).into_iter().chain([self.source.uuid.clone()]).collect(),
        }
    }

    /// Returns it with the properties of the revision before it.
    fn first_revision(&self, revision_zero: Properties) -> Result<(u64, Properties)> {
        let youngest = self.source.youngest;
        let properties_before = |from: u64| match from - 1 {
            0 => Ok(revision_zero.clone()),
            revision => self.source.revision_properties(revision),
        };
        let from = match self.from {
            Start::At(from) if from > youngest.max(1) => {
                return Err(Error::Refused(format!(
                    "there is no r{from}; the newest is r{youngest}"
                )));
            }
            Start::At(from) => from.max(1),
            Start::OfSigning { not_before } => {
                let stated = Policy::of(&revision_zero)?.map_or(1, |it| it.start).min(youngest + 1);
                // Nobody signs the policy. One that skips a signed revision is not believed.
                let is_false = stated > 1 && properties_before(stated)?.contains_key(SIGNATURE);
                not_before.clamp(if is_false { 1 } else { stated }, youngest + 1)
            }
        };
        let from = self.head.map_or(from, |head| from.min(head.revision.saturating_add(1)));
        Ok((from, properties_before(from)?))
    }

    fn judge_all(
        &self,
        from: u64,
        uuids: &[String],
        history: Option<&mut History>,
        mut signed: Option<&mut Signed>,
        verdicts: &mut Vec<Verdict>,
    ) -> Result<()> {
        let youngest = self.source.youngest;
        let in_full = self.source.dumped_in_full(from)?;
        let mut process = self.source.dump(from, youngest)?;
        let mut dump = Dump::new(BufReader::with_capacity(READ_BUFFER, &mut process), history);
        let mut judge = |batch: &mut Vec<Revision>| {
            let outcomes = parallel::map(batch, |revision| {
                let is_in_full = in_full.as_ref().is_none_or(|it| it.contains(&revision.number));
                self.check(revision, uuids, is_in_full)
            });
            for (Revision { number, properties, changes }, outcome) in batch.drain(..).zip(outcomes)
            {
                match (&mut signed, &outcome) {
                    (None, _) => {}
                    (Some(signed), Ok(whole)) => {
                        signed.record(number, whole.as_ref().unwrap_or(&changes))
                    }
                    (Some(signed), Err(_)) => {
                        let is_elsewhere = properties.contains_key(SIGNATURE) && changes.is_empty();
                        signed.forget_all_but(is_elsewhere.then(|| self.source.top()))
                    }
                }
                verdicts.push(verdict(number, &properties, outcome.err()));
            }
        };
        let (mut batch, mut next) = (Vec::new(), from);
        let read = loop {
            match dump.next_revision() {
                Ok(Some(revision)) if revision.number == next && next <= youngest => {
                    batch.push(revision)
                }
                Ok(None) if next > youngest => break Ok(()),
                Ok(_) => {
                    break Err(Error::malformed("the dump does not hold the revisions asked for"));
                }
                Err(error) => break Err(error),
            }
            next += 1;
            if batch.len() == BATCH {
                judge(&mut batch);
            }
        };
        judge(&mut batch);

        let cause = match (read, process.finish()) {
            (Ok(()), Ok(())) => return Ok(()),
            (Err(Error::Malformed(_) | Error::Io(_)), Err(said)) => said,
            (Err(cause), _) | (_, Err(cause)) => cause,
        };
        // A dump that breaks off between two nodes makes its last revision look changed.
        if verdicts.pop_if(|last| next > youngest || last.fault == Some(Fault::Changed)).is_some() {
            next -= 1;
        }
        verdicts.push(verdict(next, &Properties::new(), Some(unreadable(cause))));
        Ok(())
    }

    /// Returns the changes that were signed, where they are not the dumped ones.
    fn check(
        &self,
        revision: &Revision,
        uuids: &[String],
        is_in_full: bool,
    ) -> std::result::Result<Option<Changes>, Fault> {
        let Revision { properties, changes, .. } = revision;
        if self.source.withholds(properties) {
            return Err(Fault::NoAccess);
        }
        let signature = properties.get(SIGNATURE).ok_or(Fault::Unsigned)?;
        let stamp = Stamp::of(properties).ok_or(Fault::Garbled(
            "its chancery:stamp is missing, damaged or from a newer chancery",
        ))?;
        let date = date(properties).ok_or(Fault::Garbled("its svn:date is missing or damaged"))?;
        let when = When::Committed(date.as_second());
        let check = |changes: &Changes| {
            let manifests = uuids.iter().map(|uuid| Manifest::of(uuid, stamp, properties, changes));
            let mut outcomes = manifests
                .map(|manifest| signature::check(signature, &manifest, self.authors, when));
            outcomes.find(|outcome| *outcome != Err(Fault::Changed)).unwrap_or(Err(Fault::Changed))
        };
        let top = self.source.top();
        let dumped = check(changes);
        match dumped {
            Err(Fault::Changed) if !top.is_empty() => {}
            Ok(()) if !is_in_full => {}
            outcome => return outcome.map(|()| None),
        }
        let Some(whole) = self.source.whole(revision.number, changes).map_err(unreadable)? else {
            // The log of a directory cannot list the revision that deleted it.
            let deletes_top = changes.get(top).is_some_and(|it| it.action == Action::Delete);
            return if dumped.is_ok() && deletes_top { Ok(None) } else { Err(Fault::NoAccess) };
        };
        check(&whole)?;
        agreement::is_part_of(changes, &whole, top).then_some(Some(whole)).ok_or(Fault::Changed)
    }

    /// Uses only what the order was checked against, so that a server cannot answer two ways.
    fn compare(
        &self,
        head: Head,
        from: u64,
        before: Option<Link>,
        verdicts: &[Verdict],
    ) -> Option<Problem> {
        if head.revision > self.source.youngest {
            return Some(Problem::RolledBack(head.revision, self.source.youngest));
        }
        let found = match verdicts.iter().find(|verdict| verdict.revision == head.revision) {
            None if head.revision + 1 == from => before,
            None | Some(Verdict { fault: Some(Fault::Unreadable(_)), .. }) => return None,
            Some(Verdict { fault: Some(Fault::NoAccess), .. }) => None,
            Some(verdict) => Some(verdict.signature.map_or(Link::First, Link::After)),
        };
        match found {
            None => Some(Problem::HeadWithheld(head.revision)),
            Some(link) => {
                (link != Link::After(head.signature)).then_some(Problem::Rewritten(head.revision))
            }
        }
    }
}

fn unreadable(cause: Error) -> Fault {
    Fault::Unreadable(cause.to_string().replace('\n', " "))
}

fn mirrored(revision_zero: &Properties) -> Option<String> {
    revision_zero.get("svn:sync-from-uuid").map(|uuid| String::from_utf8_lossy(uuid).into_owned())
}

fn verdict(revision: u64, properties: &Properties, fault: Option<Fault>) -> Verdict {
    let author = properties.get(AUTHOR).map(|name| String::from_utf8_lossy(name));
    let stamp = Stamp::of(properties);
    Verdict {
        revision,
        author: printable(&author.unwrap_or_default()),
        date: date(properties),
        fault,
        signature: properties.get(SIGNATURE).map(|signature| Digest::of(signature)),
        link: stamp.map(|stamp| stamp.link),
        nonce: stamp.map(|stamp| stamp.nonce),
    }
}

fn date(properties: &Properties) -> Option<jiff::Timestamp> {
    std::str::from_utf8(properties.get(DATE)?).ok()?.parse().ok()
}
