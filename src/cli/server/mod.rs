//! Commands that run the service, whole or as a web tier, a bridge and a vault, and those that set
//! it up and ask after it. Only `health` builds without the `server` feature.

mod address;
#[cfg(feature = "server")]
mod bridge;
#[cfg(feature = "server")]
mod bridge_certs;
#[cfg(feature = "server")]
mod budgets;
#[cfg(feature = "server")]
mod first_run;
mod health;
#[cfg(feature = "server")]
mod hsms;
#[cfg(feature = "server")]
mod logging;
#[cfg(feature = "server")]
mod peer;
#[cfg(feature = "server")]
mod renewal;
#[cfg(feature = "server")]
pub(super) mod serve;
#[cfg(feature = "server")]
mod timestamps;
#[cfg(feature = "server")]
mod values;
#[cfg(feature = "server")]
mod vault;

use super::Outcome;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Run the portal, the REST API and the vault
    #[cfg(feature = "server")]
    Serve(Box<serve::Serve>),
    /// Ask the server on this machine whether it is ready
    Health(health::Health),
    /// Relay between clients and a vault that listens on nothing
    #[cfg(feature = "server")]
    Bridge(bridge::Options),
    /// Keep the keys, and dial out to a bridge for work
    #[cfg(feature = "server")]
    Vault(Box<vault::Options>),
    /// Make the CA and certificates for a bridge, a vault, a web tier and users
    #[cfg(feature = "server")]
    BridgeCerts(bridge_certs::Options),
    #[cfg(feature = "server")]
    #[command(name = crate::vault::hsm::WORKER_COMMAND, hide = true)]
    HsmWorker,
}

pub(super) fn run(command: Command) -> Outcome {
    match command {
        #[cfg(feature = "server")]
        Command::Serve(serve) => serve::run(*serve),
        Command::Health(health) => health::run(health),
        #[cfg(feature = "server")]
        Command::Bridge(options) => bridge::run(options),
        #[cfg(feature = "server")]
        Command::Vault(options) => vault::run(*options),
        #[cfg(feature = "server")]
        Command::BridgeCerts(options) => bridge_certs::run(options),
        #[cfg(feature = "server")]
        Command::HsmWorker => hsms::work(),
    }
}
