//! `chancery sign repo`: signs the metadata of a dnf or apt repository, all of it or none.

use std::{path::PathBuf, slice, time::Instant};

use super::{
    keys,
    report::{Manner, sign_all, summary},
};
use crate::{
    cli::{
        Failure, Outcome,
        remote::calling::{Access, ServerArgs, failure},
        terminal::{progress, show},
    },
    client::{Repository, Signing},
    protocol::KeyName,
};

#[derive(clap::Args)]
pub struct Args {
    /// The repository's root, or one suite's directory
    #[arg(value_name = "DIR")]
    directory: PathBuf,
    /// The key to sign with
    #[arg(long, short, env = "CHANCERY_KEY", value_name = "NAME")]
    key: KeyName,
    /// Sign only if the key has this fingerprint
    #[arg(long, env = "CHANCERY_FINGERPRINT", value_name = "HEX")]
    fingerprint: Option<String>,
    /// For apt, where the packages' paths start. Else beside dists, or in a flat repository DIR
    #[arg(long, value_name = "DIR")]
    root: Option<PathBuf>,
    /// How many files to check at once
    #[arg(long, short, env = "CHANCERY_JOBS", default_value_t = 8, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=256))]
    jobs: u16,
    /// Print each signature's result and the totals as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    server: ServerArgs,
}

pub fn run(args: &Args) -> Outcome {
    let connection = args.server.connect(Access::Signing(&args.key))?;
    let started = Instant::now();
    let signing = Signing::new(&connection, &args.key, true).map_err(failure)?;
    keys::check_fingerprints(&[signing.key().fingerprint()], args.fingerprint.as_slice())?;
    let check = || Repository::check(&args.directory, args.root.as_deref(), args.jobs.into());
    let repository = check().map_err(failure)?;
    repository.warnings.iter().for_each(|it| progress::say(&format!("warning: {it}")));

    let (tasks, connections) = (repository.tasks(), slice::from_ref(&connection));
    let mut report = sign_all(Manner { jobs: 1, json: args.json }, &tasks, connections, |task| {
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
    match args.json {
        true => show::json(&report)?,
        false if is_whole => progress::say(&summary(report.tally, started)),
        false => progress::say("nothing was written"),
    }
    if is_whole { Ok(()) } else { Err(Failure::Reported) }
}
