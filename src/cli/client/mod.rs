//! Commands that call a server, and the help that goes with the binary.

pub(super) mod api;
pub(super) mod audit;
mod custody;
mod git;
mod grant;
mod key;
mod manual;
mod new_key;
pub(super) mod progress;
pub(super) mod secrets;
pub(super) mod server;
pub(super) mod show;
mod sign;
mod token;
mod user;
mod verify;

use super::{Failure, Outcome};
use crate::{client, trust::printable};

pub use git::arguments;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Sign packages, texts or any data
    #[command(subcommand)]
    Sign(sign::Command),
    /// Check the signatures of packages, texts or data
    Verify(verify::Args),
    /// Manage users
    User(user::Args),
    /// Manage keys and who may use them
    Key(key::Args),
    /// Manage signing tokens
    Token(token::Args),
    /// Stand in for gpg, for git: `git config gpg.program chancery`
    Gpg(git::Args),
    /// Print completions for a shell
    Completions(manual::Completions),
    /// Print the manual page, or write one for each command
    Man(manual::Man),
}

pub fn run(command: Command) -> Outcome {
    match command {
        Command::Sign(command) => sign::run(command),
        Command::Verify(args) => verify::run(&args),
        Command::User(args) => user::run(args),
        Command::Key(args) => key::run(args),
        Command::Token(args) => token::run(args),
        Command::Gpg(args) => git::run(&args),
        Command::Completions(args) => manual::completions(&args),
        Command::Man(args) => manual::man(&args),
    }
}

/// Keeps a usage error's exit code, and keeps what a server wrote from steering the terminal.
pub(super) fn failure(error: client::Error) -> Failure {
    match error {
        client::Error::Usage(message) => Failure::Usage(printable(&message)),
        client::Error::Trust(error) => error.into(),
        error => Failure::Failed(printable(&error.to_string())),
    }
}
