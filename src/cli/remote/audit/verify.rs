//! `chancery audit verify`: checks an export of the audit log, and reports the result. Given no
//! export, it leaves the reading to `maintenance::audit`. It calls no server.

use std::{
    fs::File,
    io::{BufReader, Read},
    path::{Path, PathBuf},
};

#[cfg(feature = "server")]
use crate::cli::maintenance::audit::Database;
use crate::{
    cli::{Failure, Outcome, terminal::show},
    protocol::{
        audit_log::{Checker, parse_checkpoint, verify_export},
        ops::checkpoints::{Checkpoint, Proof},
    },
};

const CHECKPOINT_LIMIT: u64 = 64 * 1024;

#[derive(clap::Args)]
pub struct Verify {
    /// An export to verify, in place of the database
    #[arg(value_name = "EXPORT")]
    export: Option<PathBuf>,
    /// An earlier checkpoint, kept elsewhere; shows a cut or rewritten log. May be repeated
    #[arg(long, value_name = "FILE")]
    checkpoint: Vec<PathBuf>,
    /// Begin at this row, to look past damage that is known
    #[arg(long, value_name = "ROW", default_value_t = 1, value_parser = clap::value_parser!(i64).range(1..))]
    from: i64,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    database: Database,
}

/// Takes the flags that name a database, so that they get a reason and not "unexpected argument".
#[cfg(not(feature = "server"))]
#[derive(clap::Args)]
struct Database {
    #[arg(long, hide = true, aliases = ["config", "database-url", "database-url-file"])]
    data_dir: Vec<PathBuf>,
}

#[cfg(not(feature = "server"))]
impl Database {
    fn verify(&self, _: Checker) -> Outcome<Proof> {
        Err(crate::cli::client_only::refusal("`chancery audit verify` without an export"))
    }
}

impl Verify {
    pub fn run(self) -> Outcome {
        let earlier =
            self.checkpoint.iter().map(|path| checkpoint(path)).collect::<Outcome<_>>()?;
        let checker = Checker::new(earlier).starting_at(self.from);
        let proof = match &self.export {
            Some(path) => {
                let file = File::open(path).map_err(in_file(path))?;
                verify_export(BufReader::new(file), checker).map_err(in_file(path))?
            }
            None => self.database.verify(checker)?,
        };
        if proof.sound && self.from > proof.last_row.max(1) {
            return Err(Failure::Failed(format!(
                "There is no row {}; the last is {}.",
                self.from, proof.last_row
            )));
        }
        if self.json {
            show::json(&proof)?;
        } else {
            lines(&proof, self.from).iter().try_for_each(|line| show::line(line))?;
        }
        proof.sound.then_some(()).ok_or(Failure::Reported)
    }
}

fn lines(proof: &Proof, from: i64) -> Vec<String> {
    if let Some(fault) = &proof.fault {
        return vec![format!("Not sound: {}.", fault.place()), fault.message.clone()];
    }
    let last = proof.last_row;
    if last == 0 {
        return vec!["Sound: the log is empty.".into()];
    }
    let mut lines = vec![format!("Sound: rows {from} to {last}.")];
    match &proof.checkpoint {
        Some(Checkpoint { row, time, .. }) => {
            lines.push(format!("A trusted key signed them up to row {row}, at {time}."));
            lines.extend((*row < last).then(|| "Later rows rest on the hash chain alone.".into()));
        }
        None => lines.push(
            "They rest on the hash chain alone, which a forger can redo. To rule that out, give an \
             earlier --checkpoint."
                .into(),
        ),
    }
    lines
}

fn checkpoint(path: &Path) -> Outcome<Checkpoint> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(CHECKPOINT_LIMIT).read_to_end(&mut bytes))
        .map_err(in_file(path))?;
    parse_checkpoint(&bytes).map_err(in_file(path))
}

fn in_file<E: std::error::Error>(path: &Path) -> impl Fn(E) -> Failure {
    move |cause| Failure::Failed(format!("{}: {cause}", path.display()))
}
