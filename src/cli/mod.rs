//! The command line: flags, settings, wiring and printing. It may use every other module.
//! `server` runs the service, `remote` calls one, and `maintenance` works on its database.

mod changeset;
#[cfg(not(feature = "server"))]
mod client_only;
mod config_file;
mod help;
#[cfg(feature = "server")]
mod maintenance;
mod manual;
mod outcome;
#[cfg(feature = "server")]
mod process;
mod remote;
mod server;
#[cfg(feature = "server")]
mod settings;
mod terminal;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

pub use outcome::{Failure, Outcome};

/// A self-hosted signing service for packages, boot loaders, kernel modules and images.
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
    #[cfg(feature = "server")]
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
    outcome::exit_code(parse().and_then(|cli| run(cli.command)))
}

fn parse() -> Outcome<Cli> {
    let (command, arguments) = (help::grouped(Cli::command()), remote::arguments());
    #[cfg(not(feature = "server"))]
    client_only::refuse_server_commands(&command, &arguments)?;
    config_file::parse(command, &arguments)
}

fn run(command: Command) -> Outcome {
    match command {
        Command::Remote(command) => remote::run(*command),
        Command::Server(command) => server::run(command),
        #[cfg(feature = "server")]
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
