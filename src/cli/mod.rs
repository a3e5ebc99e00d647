//! The command line: flags, settings, wiring and printing. It may use every other module.
//! `server` runs the service, `remote` calls one, and `maintenance` works on its database.

mod changeset;
mod config_file;
mod help;
mod maintenance;
mod manual;
mod outcome;
mod process;
mod remote;
mod server;
mod settings;
mod terminal;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

pub use outcome::{Failure, Outcome};

/// A self-hosted signing service for RPMs, text and data.
#[derive(Parser)]
#[command(name = "chancery", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    #[command(flatten)]
    Remote(Box<remote::Command>),
    #[command(flatten)]
    Server(server::Command),
    #[command(flatten)]
    Maintenance(Box<maintenance::Command>),
    #[command(flatten)]
    Changeset(changeset::Command),
    /// Print completions for a shell
    Completions(manual::Completions),
    /// Print the manual page, or write one for each command
    Man(manual::Man),
}

pub fn main() -> ExitCode {
    install_tls_provider();
    let parsed = config_file::parse(help::grouped(Cli::command()), &remote::arguments());
    outcome::exit_code(parsed.and_then(|cli: Cli| run(cli.command)))
}

fn run(command: Command) -> Outcome {
    match command {
        Command::Remote(command) => remote::run(*command),
        Command::Server(command) => server::run(command),
        Command::Maintenance(command) => maintenance::run(*command),
        Command::Changeset(command) => changeset::run(command),
        Command::Completions(args) => manual::completions(&args),
        Command::Man(args) => manual::man(&args),
    }
}

/// reqwest looks for the process's default provider, even for plain HTTP.
pub fn install_tls_provider() {
    // Fails only when one is installed already.
    let _ = rustls::crypto::CryptoProvider::clone(&crate::trust::tls::provider()).install_default();
}

/// Runs an asynchronous command to its end.
pub fn block_on<T>(work: impl Future<Output = Outcome<T>>) -> Outcome<T> {
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(work);
    // A blocked read of standard input must not keep a finished command alive.
    runtime.shutdown_background();
    outcome
}
