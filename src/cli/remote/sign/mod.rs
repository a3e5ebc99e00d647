//! `chancery sign`: signs a batch of files, and reports on each.

mod command;
mod image;
mod keys;
mod named;
mod ostree;
mod repo;

use std::time::Instant;

use serde::Serialize;

pub use command::Command;

use self::command::{Batch, Files};
use super::calling::failure;
use crate::{
    cli::{
        Failure, Outcome,
        terminal::{progress, show},
    },
    client::{
        self, Certified, Connection, Destination, Done, Kind, Patience, Signing, Tally, Task,
    },
    protocol::kinds::KeyFormat,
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

/// What a report says of one thing to sign.
trait Listed: Clone + Send + Sync {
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
struct Manner {
    jobs: u16,
    json: bool,
}

impl From<&Batch> for Manner {
    fn from(batch: &Batch) -> Self {
        Self { jobs: batch.jobs, json: batch.json }
    }
}

pub fn run(command: Command) -> Outcome {
    match command {
        Command::Files(files) => sign_files(*files),
        Command::Image(args) => image::run(&args),
        Command::Ostree(args) => ostree::run(&args),
        Command::Repo(args) => repo::run(&args),
    }
}

fn sign_files(Files { kind, upload, has_ima_key, batch }: Files) -> Outcome {
    let tasks = client::plan(kind, &batch.files, batch.output.as_deref()).map_err(failure)?;
    if batch.json && tasks.iter().any(|task| task.destination == Destination::Stdout) {
        return Err(Failure::Usage("--json needs standard output; give --output FILE".into()));
    }
    let connections = keys::connect(kind, &batch)?;
    let started = Instant::now();
    let report = match kind.key_format() {
        KeyFormat::OpenPgp => {
            with_open_pgp(kind, upload, has_ima_key, &batch, &tasks, &connections)?
        }
        KeyFormat::X509 => with_x509(kind, &batch, &tasks, &connections)?,
    };
    finish(&report, batch.json, started)
}

fn finish(report: &Report, json: bool, started: Instant) -> Outcome {
    match json {
        true => show::json(report)?,
        false => progress::say(&summary(report.tally, started)),
    }
    if report.tally.failed + report.tally.not_tried > 0 { Err(Failure::Reported) } else { Ok(()) }
}

fn with_open_pgp(
    kind: Kind,
    upload: bool,
    has_ima_key: bool,
    batch: &Batch,
    tasks: &[Task],
    connections: &[Connection],
) -> Outcome<Report> {
    let mut keys = connections.iter().zip(&batch.key);
    let ima = has_ima_key.then(|| keys.next_back()).flatten();
    let fetch = || {
        let signings = keys.map(|(to, key)| Signing::new(to, key, upload));
        let signings = signings.collect::<Result<Vec<_>, _>>()?;
        Ok((signings, ima.map(|(to, key)| Certified::new(to, key)).transpose()?))
    };
    let (mut signings, ima) = match fetch() {
        Ok(keys) => keys,
        Err(error) => return Ok(none_tried(tasks, &error)),
    };
    let of_ima = ima.as_ref().map(Certified::fingerprint).transpose().map_err(failure)?;
    let fingerprints = signings.iter().map(|signing| signing.key().fingerprint());
    let fingerprints = Vec::from_iter(fingerprints.chain(of_ima));
    keys::check_fingerprints(&fingerprints, &batch.fingerprint)?;
    // The first is the one that rpm 4 sees.
    signings.sort_by_key(|signing| signing.key().is_version_6());
    Ok(sign_all(batch.into(), tasks, connections, |task| match (kind, signings.as_slice()) {
        (_, [only]) if ima.is_none() => only.sign(kind, task),
        (Kind::Rpm(options), [first, others @ ..]) => {
            first.sign_beside(others, ima.as_ref(), options, task)
        }
        _ => Err(client::Error::Usage(keys::ONLY_PACKAGES.into())),
    }))
}

fn with_x509(
    kind: Kind,
    batch: &Batch,
    tasks: &[Task],
    connections: &[Connection],
) -> Outcome<Report> {
    let ([connection], [name]) = (connections, batch.key.as_slice()) else {
        return Err(Failure::Usage(keys::ONLY_PACKAGES.into()));
    };
    let key = match Certified::new(connection, name) {
        Ok(key) => key,
        Err(error) => return Ok(none_tried(tasks, &error)),
    };
    keys::check_fingerprints(&[key.fingerprint().map_err(failure)?], &batch.fingerprint)?;
    Ok(sign_all(batch.into(), tasks, connections, |task| key.sign(kind, task)))
}

fn none_tried(tasks: &[Task], error: &client::Error) -> Report {
    progress::say(&format!("error: {error}"));
    Report { tally: Tally { not_tried: tasks.len(), ..Tally::default() }, files: vec![] }
}

fn sign_all<T: Listed>(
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
