//! `chancery sign`: signs a batch of files, and reports on each.

mod command;

use std::time::Instant;

use serde::Serialize;

pub use command::Command;

use self::command::Batch;
use super::calling::{Access, failure};
use crate::{
    cli::{
        Failure, Outcome,
        terminal::{progress, show},
    },
    client::{self, Destination, Done, Patience, Signing, Tally, Task},
};

#[derive(Default, Serialize)]
struct Report {
    #[serde(flatten)]
    tally: Tally,
    files: Vec<FileReport>,
}

#[derive(Serialize)]
struct FileReport {
    file: String,
    status: &'static str,
    output: Option<String>,
    code: Option<String>,
    error: Option<String>,
}

pub fn run(Command { kind, upload, batch }: Command) -> Outcome {
    let tasks = client::plan(kind, &batch.files, batch.output.as_deref()).map_err(failure)?;
    if batch.json && tasks.iter().any(|task| task.destination == Destination::Stdout) {
        return Err(Failure::Usage("--json needs standard output; give --output FILE".into()));
    }
    let connection = batch.server.connect(Access::Signing(&batch.key))?;
    let started = Instant::now();
    let report = match Signing::new(&connection, &batch.key, upload) {
        Ok(signing) => {
            check_fingerprint(&signing, batch.fingerprint.as_deref())?;
            sign_all(&batch, &tasks, connection.patience(), |task| signing.sign(kind, task))
        }
        Err(error) => {
            progress::say(&format!("error: {error}"));
            Report { tally: Tally { not_tried: tasks.len(), ..Tally::default() }, files: vec![] }
        }
    };
    match batch.json {
        true => show::json(&report)?,
        false => progress::say(&summary(report.tally, started)),
    }
    if report.tally.failed + report.tally.not_tried > 0 { Err(Failure::Reported) } else { Ok(()) }
}

fn check_fingerprint(signing: &Signing<'_>, wanted: Option<&str>) -> Outcome {
    let actual = signing.key().fingerprint();
    match wanted.map(|wanted| wanted.replace([' ', ':'], "").to_uppercase()) {
        Some(wanted) if wanted.trim().trim_start_matches("0X") != actual => {
            Err(Failure::Failed(format!(
                "the server's key has the fingerprint {actual}, not the one given; nothing was signed"
            )))
        }
        _ => Ok(()),
    }
}

fn sign_all(
    batch: &Batch,
    tasks: &[Task],
    patience: &Patience,
    sign: impl Fn(&Task) -> client::Result<Done> + Sync,
) -> Report {
    let (bar, mut files) = (progress::bar(tasks.len()), Vec::new());
    let mut report = |task: &Task, result: client::Result<Done>| {
        bar.inc(1);
        if let Err(error) = &result {
            progress::say(&format!("error: {}: {error}", task.source));
        }
        if batch.json {
            files.push(FileReport::new(task, &result));
        }
    };
    // Every file goes before the approvers first, so that they see one request and not many.
    let (asks_first, mut waiting) = (patience.is_set() && tasks.len() > 1, Vec::new());
    patience.postpone(asks_first);
    let mut tally =
        client::run_batch(tasks, batch.jobs.into(), &sign, |task, result| match result {
            Err(error) if asks_first && error.waits_for_approval() => waiting.push(task.clone()),
            result => report(task, result),
        });
    patience.postpone(false);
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
    fn new(task: &Task, result: &client::Result<Done>) -> Self {
        let error = result.as_ref().err();
        Self {
            file: task.source.to_string(),
            status: match result {
                Ok(Done::Signed) => "signed",
                Ok(Done::Skipped) => "skipped",
                Err(_) => "failed",
            },
            output: result.is_ok().then(|| task.destination.to_string()),
            code: error.map(client::Error::code),
            error: error.map(client::Error::to_string),
        }
    }
}

fn summary(tally: Tally, started: Instant) -> String {
    let others = [
        (tally.skipped, "skipped (already signed)"),
        (tally.failed, "failed"),
        (tally.not_tried, "not tried"),
    ];
    let others = others.iter().filter(|(count, _)| *count > 0);
    let others: String = others.map(|(count, what)| format!(", {count} {what}")).collect();
    format!("{} signed{others} in {:.1} s", tally.signed, started.elapsed().as_secs_f64())
}
