//! Running a batch of any kind, with its wait for approval, and reporting on each of its items.

use std::time::Instant;

use serde::Serialize;

use super::command::Batch;
use crate::{
    cli::{
        Failure, Outcome,
        terminal::{progress, show},
    },
    client::{self, Connection, Done, Patience, Tally, Task},
};

#[derive(Default, Serialize)]
pub(super) struct Report {
    #[serde(flatten)]
    pub tally: Tally,
    pub files: Vec<FileReport>,
}

#[derive(Serialize)]
pub(super) struct FileReport {
    file: String,
    status: &'static str,
    output: Option<String>,
    code: Option<String>,
    pub error: Option<String>,
}

/// What a report says of one thing to sign.
pub(super) trait Listed: Clone + Send + Sync {
    fn name(&self) -> String;
    fn output(&self) -> String;
}

impl Listed for Task {
    fn name(&self) -> String {
        self.source.to_string()
    }

    fn output(&self) -> String {
        self.destination.to_string()
    }
}

/// How a batch is run and reported.
#[derive(Clone, Copy)]
pub(super) struct Manner {
    pub jobs: u16,
    pub json: bool,
}

impl From<&Batch> for Manner {
    fn from(batch: &Batch) -> Self {
        Self { jobs: batch.jobs, json: batch.json }
    }
}

pub(super) fn none_tried(tasks: &[Task], error: &client::Error) -> Report {
    progress::say(&format!("error: {error}"));
    Report { tally: Tally { not_tried: tasks.len(), ..Tally::default() }, files: vec![] }
}

pub(super) fn sign_all<T: Listed>(
    batch: Manner,
    tasks: &[T],
    connections: &[Connection],
    sign: impl Fn(&T) -> client::Result<Done> + Sync,
) -> Report {
    let (bar, mut files) = (progress::bar(tasks.len()), Vec::new());
    let mut report = |task: &T, result: client::Result<Done>| {
        bar.inc(1);
        if let Err(error) = &result {
            progress::say(&format!("error: {}: {error}", task.name()));
        }
        if batch.json {
            files.push(FileReport::new(task, &result));
        }
    };
    // Every file goes before the approvers first, so that they see one request and not many.
    let patience = || connections.iter().map(Connection::patience);
    let asks_first = patience().any(Patience::is_set) && tasks.len() > 1;
    let mut waiting = Vec::new();
    patience().for_each(|it| it.postpone(asks_first));
    let mut tally =
        client::run_batch(tasks, batch.jobs.into(), &sign, |task, result| match result {
            Err(error) if asks_first && error.waits_for_approval() => waiting.push(task.clone()),
            result => report(task, result),
        });
    patience().for_each(|it| it.postpone(false));
    let second = client::run_batch(&waiting, batch.jobs.into(), &sign, &mut report);
    tally.signed += second.signed;
    tally.skipped += second.skipped;
    tally.failed = tally.failed + second.failed - waiting.len();
    tally.not_tried += second.not_tried;
    bar.finish_and_clear();
    files.sort_by(|a, b| a.file.cmp(&b.file));
    Report { tally, files }
}

impl FileReport {
    fn new(task: &impl Listed, result: &client::Result<Done>) -> Self {
        let error = result.as_ref().err();
        Self {
            file: task.name(),
            status: match result {
                Ok(Done::Signed) => "signed",
                Ok(Done::Skipped) => "skipped",
                Err(_) => "failed",
            },
            output: result.is_ok().then(|| task.output()),
            code: error.map(client::Error::code),
            error: error.map(client::Error::to_string),
        }
    }
}

pub(super) fn summary(tally: Tally, started: Instant) -> String {
    let others = [
        (tally.skipped, "skipped (already signed)"),
        (tally.failed, "failed"),
        (tally.not_tried, "not tried"),
    ];
    let others = others.iter().filter(|(count, _)| *count > 0);
    let others: String = others.map(|(count, what)| format!(", {count} {what}")).collect();
    format!("{} signed{others} in {:.1} s", tally.signed, started.elapsed().as_secs_f64())
}

pub(super) fn finish(report: &Report, json: bool, started: Instant) -> Outcome {
    match json {
        true => show::json(report)?,
        false => progress::say(&summary(report.tally, started)),
    }
    if report.tally.failed + report.tally.not_tried > 0 { Err(Failure::Reported) } else { Ok(()) }
}
