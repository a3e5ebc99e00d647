//! Commands that work on the database directly, for whoever holds the vault's settings. They need
//! no running server and no sign-in.

pub(super) mod audit;
mod backup;
mod doctor;
mod master_key;
mod purge;
mod recover;

use std::sync::Arc;

use super::{Outcome, block_on, process, settings::Storage};
use crate::{protocol, vault::Vault};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write an encrypted copy of the database, while the server runs
    Backup(backup::Backup),
    /// Fill an empty data directory or database from a backup
    Restore(backup::Restore),
    /// Move the data directory's SQLite database into the empty one at --database-url
    MoveToPostgres(backup::Move),
    /// Destroy now the deleted keys that can no longer be undeleted
    Purge(purge::Purge),
    /// Check the settings of `serve`, and what they point to. Changes nothing
    Doctor(Box<doctor::Doctor>),
    /// Make or rotate the master key, where the vault is
    #[command(subcommand)]
    MasterKey(master_key::Command),
    /// Undo a lock-out, where the vault is
    #[command(subcommand)]
    Recover(recover::Command),
}

pub fn run(command: Command) -> Outcome {
    match command {
        Command::Backup(backup) => hardened(|| backup.run()),
        Command::Restore(restore) => hardened(|| restore.run()),
        Command::MoveToPostgres(moving) => hardened(|| moving.run()),
        Command::Purge(purge) => hardened(|| purge.run()),
        Command::Doctor(doctor) => hardened(|| doctor.run()),
        Command::MasterKey(command) => master_key::run(command),
        Command::Recover(command) => recover::run(command),
    }
}

fn hardened(work: impl FnOnce() -> Outcome) -> Outcome {
    process::harden()?;
    show_causes();
    work()
}

/// The cause of an internal error is logged, and these commands have no log but their terminal.
fn show_causes() {
    let lines = tracing_subscriber::fmt().with_writer(std::io::stderr).with_ansi(false);
    lines.with_max_level(tracing::Level::ERROR).without_time().with_target(false).init();
}

fn on_vault<T>(
    storage: &Storage,
    work: impl AsyncFnOnce(&Arc<Vault>) -> protocol::Result<T>,
) -> Outcome<T> {
    block_on(async {
        let vault = storage.open_existing().await?;
        let done = work(&vault).await;
        vault.close().await;
        Ok(done?)
    })
}
