//! `chancery sign repo`: signs the metadata of a dnf or apt repository, all of it or none.

use std::{path::PathBuf, slice, time::Instant};

use super::{
    named::OneKey,
    report::{Manner, sign_all, summary},
};
use crate::{
    cli::{
        Failure, Outcome,
        remote::calling::failure,
        terminal::{progress, show},
    },
    client::{Repository, Signing},
};

#[derive(clap::Args)]
pub struct Args {
    /// The repository's root, or one suite's directory
    #[arg(value_name = "DIR")]
    directory: PathBuf,
    /// For apt, where the packages' paths start. Else beside dists, or in a flat repository DIR
    #[arg(long, value_name = "DIR")]
    root: Option<PathBuf>,
    #[command(flatten)]
    signer: OneKey,
}

pub fn run(Args { directory, root, signer }: &Args) -> Outcome {
    let connection = signer.connect()?;
    let started = Instant::now();
    let signing = Signing::new(&connection, &signer.key, true).map_err(failure)?;
    signer.check_fingerprint(signing.key().fingerprint())?;
    let check = || Repository::check(directory, root.as_deref(), signer.jobs.into());
    let repository = check().map_err(failure)?;
    repository.warnings.iter().for_each(|it| progress::say(&format!("warning: {it}")));

    let (tasks, connections) = (repository.tasks(), slice::from_ref(&connection));
    let mut report = sign_all(Manner { jobs: 1, json: signer.json }, &tasks, connections, |task| {
        repository.sign(&signing, task)
    });
    let is_whole = report.tally.signed == tasks.len();
    if is_whole {
        // Approval can take a day, and a package may have changed meanwhile.
        if connection.patience().is_set() {
            check().map_err(failure)?;
        }
        repository.write().map_err(failure)?;
    } else {
        report.tally.not_tried += std::mem::take(&mut report.tally.signed);
        report.files.retain(|file| file.error.is_some());
    }
    match signer.json {
        true => show::json(&report)?,
        false if is_whole => progress::say(&summary(report.tally, started)),
        false => progress::say("nothing was written"),
    }
    if is_whole { Ok(()) } else { Err(Failure::Reported) }
}
