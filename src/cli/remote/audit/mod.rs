//! `chancery audit`: the list of its commands. Those that open the database are implemented in
//! `maintenance::audit`.

mod download;
mod list;
mod verify;

use crate::cli::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List rows from a server, newest first
    List(list::List),
    /// Check that no row was changed, removed or reordered, in a database or an export
    Verify(verify::Verify),
    /// Download a signed checkpoint from a server, to keep elsewhere
    Checkpoint(download::Download),
    /// Download the whole log from a server, in a form that can be verified
    Export(download::Download),
    /// Make the tables that searches and totals read again, from the log's rows
    #[cfg(feature = "server")]
    Reindex(crate::cli::maintenance::audit::Reindex),
    /// Accept a log that was restored or tampered with, and sign it again from here on
    #[cfg(feature = "server")]
    Resume(crate::cli::maintenance::audit::Resume),
}

pub fn run(command: Command) -> Outcome {
    match command {
        Command::List(list) => list.run(),
        Command::Verify(verify) => verify.run(),
        Command::Checkpoint(download) => download.run("checkpoint"),
        Command::Export(download) => download.run("export"),
        #[cfg(feature = "server")]
        Command::Reindex(reindex) => reindex.run(),
        #[cfg(feature = "server")]
        Command::Resume(resume) => resume.run(),
    }
}
