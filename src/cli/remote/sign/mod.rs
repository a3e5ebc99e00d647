//! `chancery sign`: the list of its commands, and those that sign a batch of files.

mod command;
mod image;
mod keys;
mod named;
mod ostree;
mod repo;
mod report;

use std::time::Instant;

pub use command::Command;

use self::{
    command::{Batch, Files},
    report::{Report, finish, none_tried, sign_all},
};
use super::calling::failure;
use crate::{
    cli::{Failure, Outcome},
    client::{self, Certified, Connection, Destination, Kind, Signing, Task},
    protocol::kinds::KeyFormat,
};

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
