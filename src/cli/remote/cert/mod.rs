//! `chancery cert`. `verify` and `delegate` work on files here; the others manage which
//! certificates a server trusts.

mod delegate;
mod pending;
mod revocation;
mod store;
mod verify;

use crate::cli::Outcome;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Verify a chain, and explain the verdict certificate by certificate
    Verify(verify::Args),
    /// Make a short-lived proxy certificate that passes on some of your rights
    Delegate(delegate::Args),
    #[command(flatten)]
    Store(Box<store::Command>),
    /// Show a server's revocation policy, or change the parts that you give
    Revocation(Box<revocation::Args>),
    #[command(flatten)]
    Pending(Box<pending::Command>),
}

pub(super) fn run(command: Command) -> Outcome {
    match command {
        Command::Verify(args) => verify::run(args),
        Command::Delegate(args) => delegate::run(args),
        Command::Store(command) => store::run(*command),
        Command::Revocation(args) => revocation::run(*args),
        Command::Pending(command) => pending::run(*command),
    }
}
