//! Commands that run the service, whole or as a web tier, a bridge and a vault, and those that set
//! it up and ask after it.

mod address;
mod bridge;
mod bridge_certs;
mod first_run;
mod health;
mod logging;
mod peer;
mod renewal;
pub(super) mod serve;
mod values;
mod vault;

use super::Outcome;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Run the portal, the REST API and the vault
    Serve(Box<serve::Serve>),
    /// Ask the server on this machine whether it is ready
    Health(health::Health),
    /// Relay between clients and a vault that listens on nothing
    Bridge(bridge::Options),
    /// Keep the keys, and dial out to a bridge for work
    Vault(Box<vault::Options>),
    /// Make the CA and certificates for a bridge, a vault, a web tier and users
    BridgeCerts(bridge_certs::Options),
}

pub(super) fn run(command: Command) -> Outcome {
    match command {
        Command::Serve(serve) => serve::run(*serve),
        Command::Health(health) => health::run(health),
        Command::Bridge(options) => bridge::run(options),
        Command::Vault(options) => vault::run(*options),
        Command::BridgeCerts(options) => bridge_certs::run(options),
    }
}
