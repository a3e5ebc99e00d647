//! Commands for the bridge and a vault behind it, and the flags that join `serve` to either.

mod back_end;
mod bridge;
mod certs;
mod issue;
mod peer;
mod tier;
mod vault;

use super::Outcome;
pub use tier::Tier;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Relay between clients and a vault that listens on nothing
    Bridge(bridge::Options),
    /// Keep the keys, and dial out to a bridge for work
    Vault(Box<vault::Options>),
    /// Make the CA and certificates for a bridge, a vault, a web tier and users
    BridgeCerts(certs::Options),
}

pub fn run(command: Command) -> Outcome {
    match command {
        Command::Bridge(options) => bridge::run(options),
        Command::Vault(options) => vault::run(*options),
        Command::BridgeCerts(options) => certs::run(options),
    }
}
