//! Commands for certificates and trusted servers.

mod delegate;
mod server;
mod store;
mod verify;

use super::{Failure, Outcome};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Check certificates, delegate rights, and manage a server's trusted certificates
    #[command(subcommand)]
    Cert(Box<Cert>),
    /// Trust, list and forget servers whose CA this machine does not know
    #[command(subcommand)]
    Server(Box<server::Command>),
}

#[derive(clap::Subcommand)]
pub enum Cert {
    /// Verify a chain, and explain the verdict certificate by certificate
    Verify(verify::Args),
    /// Make a short-lived proxy certificate that passes on some of your rights
    Delegate(delegate::Args),
    #[command(flatten)]
    Store(Box<store::Command>),
}

pub fn run(command: Command) -> Outcome {
    match command {
        Command::Cert(command) => match *command {
            Cert::Verify(args) => verify::run(args),
            Cert::Delegate(args) => delegate::run(args),
            Cert::Store(command) => store::run(*command),
        },
        Command::Server(command) => server::run(*command),
    }
}

fn usage(error: impl ToString) -> Failure {
    Failure::Usage(error.to_string())
}

/// Prints a line, and reports a closed pipe where `println!` would panic.
fn say(text: impl std::fmt::Display) -> Outcome {
    use std::io::Write;
    Ok(writeln!(std::io::stdout(), "{text}")?)
}
