//! Commands that work on the database directly.

mod backup;
mod doctor;
mod purge;

use super::{Outcome, process};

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
}

pub fn run(command: Command) -> Outcome {
    process::harden()?;
    show_causes();
    match command {
        Command::Backup(backup) => backup.run(),
        Command::Restore(restore) => restore.run(),
        Command::MoveToPostgres(moving) => moving.run(),
        Command::Purge(purge) => purge.run(),
        Command::Doctor(doctor) => doctor.run(),
    }
}

/// The cause of an internal error is logged, and these commands have no log but their terminal.
fn show_causes() {
    let lines = tracing_subscriber::fmt().with_writer(std::io::stderr).with_ansi(false);
    lines.with_max_level(tracing::Level::ERROR).without_time().with_target(false).init();
}
