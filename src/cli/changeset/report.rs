//! Printing the verdicts on revisions, for people and as JSON. `changeset verify` and `changeset
//! update` share it.

use std::io::{self, BufWriter, Write};

use serde_json::json;

use crate::{
    changeset::verify::{Fault, Report, Verdict},
    cli::terminal::show,
    trust::{printable, printable_lines},
};

#[derive(clap::Args)]
pub struct Reporting {
    /// Pass over the revisions that you may not read in full, instead of failing
    #[arg(long)]
    pub allow_partial: bool,
    /// Leave out the revisions that are sound
    #[arg(short, long)]
    pub quiet: bool,
}

impl Reporting {
    pub fn print(&self, report: &Report) -> io::Result<()> {
        let mut out = BufWriter::new(io::stdout().lock());
        for Verdict { revision, author, fault, .. } in &report.verdicts {
            match fault {
                Some(fault) => writeln!(out, "r{revision} {}: {}", fault.code(), shown(fault))?,
                None if self.quiet => {}
                None => writeln!(out, "r{revision} ok: signed by {}", shown(author))?,
            }
        }
        match self.first_fault(report) {
            Some((revision, Fault::NoAccess)) => writeln!(
                out,
                "Not verified: you lack access to all or part of r{revision}. \
                 --allow-partial passes over such revisions."
            )?,
            Some((revision, fault)) => {
                writeln!(out, "Not sound: the first fault is at r{revision}: {}.", shown(fault))?
            }
            None => {}
        }
        match (&report.problem, report.is_sound(self.allow_partial)) {
            (_, true) => summarize(&mut out, report)?,
            (Some(problem), false) => writeln!(out, "Not sound: {}.", shown(problem))?,
            (None, false) => {}
        }
        out.flush()
    }

    pub fn print_json(&self, report: &Report) -> io::Result<()> {
        let verdict = |verdict: &Verdict| {
            json!({
                "revision": verdict.revision,
                "author": verdict.author,
                "date": verdict.date.map(|date| date.to_string()),
                "verdict": verdict.fault.as_ref().map_or("ok", Fault::code),
                "detail": verdict.fault.as_ref().map(Fault::to_string),
            })
        };
        let document = json!({
            "sound": report.is_sound(self.allow_partial),
            "repository": report.repository,
            "from": report.from,
            "head": report.head().filter(|_| report.is_sound(true)).map(|head| head.to_string()),
            "first_fault": self.first_fault(report).map(|(revision, _)| revision),
            "problem": report.problem.as_ref().map(ToString::to_string),
            "revisions": report.verdicts.iter().map(verdict).collect::<Vec<_>>(),
        });
        writeln!(io::stdout(), "{}", show::json_text(&document)?)
    }

    /// Damage matters more than a revision that is merely out of sight.
    fn first_fault<'a>(&self, report: &'a Report) -> Option<(u64, &'a Fault)> {
        report.first_fault(true).or(report.first_fault(self.allow_partial))
    }
}

fn shown(text: &impl ToString) -> String {
    printable_lines(&text.to_string())
}

fn summarize(out: &mut impl Write, report: &Report) -> io::Result<()> {
    let (from, to, repository) = (report.from, report.youngest, printable(&report.repository));
    if report.verdicts.is_empty() {
        return writeln!(out, "Sound: nothing new to verify in repository {repository}.");
    }
    writeln!(out, "Sound: r{from} to r{to} of repository {repository}.")?;
    if from > 1 {
        writeln!(out, "Revisions before r{from} were not checked in this run.")?;
    }
    let withheld = report.verdicts.iter().filter(|verdict| verdict.fault.is_some()).count();
    if withheld > 0 {
        writeln!(
            out,
            "You lack access to {withheld} of them; those, and the links to them, are not verified."
        )?;
    }
    if report.has_unchained_revisions() {
        writeln!(out, "Some are not chained, so their removal or reordering would not show.")?;
    }
    report.head().map_or(Ok(()), |head| writeln!(out, "Head: {head}"))
}
