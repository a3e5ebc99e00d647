//! `chancery master-key`: makes the key that opens unattended keys, and moves them to a new one.
//! A rotation has its audit row.

use std::{
    fs::File,
    io::Write,
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
};

use super::on_vault;
use crate::{
    cli::{Failure, Outcome, settings::Storage, terminal::show},
    vault::MasterKey,
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Write a new master key to a file that does not exist yet
    New { file: PathBuf },
    /// Move every unattended key from the previous master key to the current one
    Rotate(Storage),
}

pub(crate) fn run(command: Command) -> Outcome {
    match command {
        Command::New { file } => write_new(&file).map_err(|cause| {
            let fix = "Name a new file: an old master key must never be overwritten";
            Failure::Failed(format!("Cannot write {}: {cause}. {fix}.", file.display()))
        }),
        Command::Rotate(storage) => {
            let keys = on_vault(&storage, async |vault| vault.rotate_master_key().await)?;
            show::line(&format!("Unattended keys now under the current master key: {keys}."))
        }
    }
}

fn write_new(path: &Path) -> Result<(), Box<dyn std::error::Error>> {
    let key = MasterKey::generate()?;
    let mut file = File::options().write(true).create_new(true).mode(0o600).open(path)?;
    writeln!(file, "{}", key.expose())?;
    Ok(file.sync_all()?)
}
