//! `chancery changeset`: commands for signed Subversion commits. They run Subversion's own
//! programs, and need no Chancery server.

mod commit;
mod connection;
mod hooks;
mod message;
mod report;
mod signing;
mod update;
mod urls;
mod verify;

use std::path::PathBuf;

use super::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Sign Subversion commits, and check a repository's history
    #[command(subcommand)]
    Changeset(Changeset),
}

#[derive(clap::Subcommand)]
pub enum Changeset {
    /// Make a repository accept signed commits only
    InstallHooks(hooks::Install),
    /// Sign the working copy's changes and commit them; takes the arguments of `svn commit`
    #[command(visible_alias = "ci")]
    Commit(Box<commit::Arguments>),
    /// Sign a copy from URL to URL, such as a tag or a branch
    #[command(visible_alias = "cp")]
    Copy(Box<urls::CopyArguments>),
    /// Sign a move from URL to URL
    #[command(visible_alias = "mv")]
    Move(Box<urls::Transfer>),
    /// Sign new directories, given by URL
    Mkdir(Box<urls::Mkdir>),
    /// Sign a deletion by URL
    #[command(visible_alias = "rm")]
    Delete(Box<urls::Targets>),
    /// Check every signed revision of a repository
    Verify(Box<verify::Arguments>),
    /// Verify the incoming revisions, then update the working copy
    #[command(visible_alias = "up")]
    Update(Box<update::Arguments>),
    /// Print the text that a revision's signature covers
    Manifest(Box<verify::ManifestArguments>),
    /// Judge a transaction; the installed hook runs this
    #[command(hide = true)]
    PreCommit(hooks::PreCommit),
}

#[derive(clap::Args)]
struct AuthorList {
    /// The authors' certificates: a PEM bundle, or the portal's export
    #[arg(long = "authors", value_name = "FILE", env = "CHANCERY_AUTHORS")]
    file: PathBuf,
}

pub fn run(Command::Changeset(command): Command) -> Outcome {
    match command {
        Changeset::InstallHooks(arguments) => hooks::install(&arguments),
        Changeset::Commit(arguments) => commit::run(*arguments),
        Changeset::Copy(arguments) => urls::copy(*arguments),
        Changeset::Move(arguments) => urls::move_to(*arguments),
        Changeset::Mkdir(arguments) => urls::mkdir(*arguments),
        Changeset::Delete(arguments) => urls::delete(*arguments),
        Changeset::Verify(arguments) => verify::run(*arguments),
        Changeset::Update(arguments) => update::run(*arguments),
        Changeset::Manifest(arguments) => verify::manifest(*arguments),
        Changeset::PreCommit(arguments) => hooks::pre_commit(&arguments),
    }
}

/// Spells out the switches that are on, to pass them to Subversion.
fn switches<const N: usize>(all: [(&str, bool); N]) -> Vec<std::ffi::OsString> {
    all.into_iter().filter(|(_, is_on)| *is_on).map(|(name, _)| name.into()).collect()
}
