//! Commands, settings and wiring. It may use every other module.

mod audit;
mod changeset;
mod client;
mod guards;
mod health;
mod operate;
mod outcome;
mod process;
mod renewal;
mod serve;
mod settings;
mod split;
mod trust;

use std::process::ExitCode;

use clap::Parser;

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
    /// Run the portal, the REST API and the vault
    Serve(Box<serve::Serve>),
    /// Ask the server on this machine whether it is ready
    Health(health::Health),
    #[command(flatten)]
    Client(Box<client::Command>),
    /// Read and check the audit log
    #[command(subcommand)]
    Audit(Box<audit::Command>),
    #[command(flatten)]
    Guards(Box<guards::Command>),
    #[command(flatten)]
    Trust(trust::Command),
    #[command(flatten)]
    Changeset(changeset::Command),
    #[command(flatten)]
    Split(split::Command),
    #[command(flatten)]
    Operate(operate::Command),
}

pub fn main() -> ExitCode {
    install_tls_provider();
    outcome::exit_code(settings::parse(&client::arguments()).and_then(|cli: Cli| run(cli.command)))
}

fn run(command: Command) -> Outcome {
    match command {
        Command::Serve(serve) => serve::run(*serve),
        Command::Health(health) => health::run(health),
        Command::Client(command) => client::run(*command),
        Command::Audit(command) => audit::run(*command),
        Command::Guards(command) => guards::run(*command),
        Command::Trust(command) => trust::run(command),
        Command::Changeset(command) => changeset::run(command),
        Command::Split(command) => split::run(command),
        Command::Operate(command) => operate::run(command),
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
