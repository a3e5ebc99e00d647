//! `chancery bridge`: listens for clients and for vaults, and relays between them. It holds no
//! signing key and opens no database.

use std::{net::SocketAddr, path::PathBuf};

use super::{
    budgets::Budgets,
    logging::Logging,
    peer::{Peer, listen},
};
use crate::{
    bridge::{Bridge, Hubs, Vaults, Waiting},
    cli::{Failure, Outcome, block_on, process},
    protocol::wire::{CLIENT_PORT, VAULT_NAME, VAULT_PORT},
};

#[derive(clap::Args)]
pub struct Options {
    /// A TOML file of settings, with keys named as these flags
    #[arg(long, env = "CHANCERY_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,

    /// Holds the bridge's cert.pem and key.pem, and ca.pem with the CAs and CRLs for its peers
    #[arg(long, env = "CHANCERY_PEER_CERTS", value_name = "DIR")]
    peer_certs: PathBuf,

    /// Where clients and web tiers connect
    #[arg(long, env = "CHANCERY_CLIENT_LISTEN", value_name = "ADDR",
        default_value_t = ([127, 0, 0, 1], CLIENT_PORT).into())]
    client_listen: SocketAddr,

    /// Where vaults connect
    #[arg(long, env = "CHANCERY_VAULT_LISTEN", value_name = "ADDR",
        default_value_t = ([127, 0, 0, 1], VAULT_PORT).into())]
    vault_listen: SocketAddr,

    /// The name that a vault's certificate must have
    #[arg(long, env = "CHANCERY_VAULT_NAME", value_name = "NAME", default_value = VAULT_NAME)]
    vault_name: String,

    #[command(flatten)]
    koji: Koji,

    /// Holds packages on their way from or to Koji [default: the system's temporary directory]
    #[arg(long, env = "CHANCERY_SPOOL_DIR", value_name = "DIR")]
    spool_dir: Option<PathBuf>,

    #[command(flatten)]
    budgets: Budgets,
    #[command(flatten)]
    logging: Logging,
}

#[derive(clap::Args)]
pub struct Koji {
    /// A Koji client's configuration file. Repeat it with INSTANCE= for further hubs
    #[arg(long, env = "CHANCERY_KOJI", value_name = "[INSTANCE=]FILE", value_delimiter = ',')]
    koji: Vec<String>,
}

impl Koji {
    pub fn hubs(&self) -> Outcome<Hubs> {
        Hubs::read(&self.koji).map_err(Failure::Usage)
    }
}

pub fn run(options: Options) -> Outcome {
    process::harden()?;
    options.logging.start();
    options.budgets.limits().enforce();
    let (Peer { identity, cas }, hubs) = (Peer::load(&options.peer_certs)?, options.koji.hubs()?);
    let spool_dir = options.spool_dir.unwrap_or_else(std::env::temp_dir);
    let waiting = Waiting::new(identity.clone(), cas.clone(), &options.vault_name)?;
    let bridge =
        Bridge::new(identity, cas, Vaults::Dialled(waiting.clone()), hubs, spool_dir.into())?;
    block_on(async {
        let stop = process::stop_on_signal()?;
        let clients = listen(options.client_listen, "--client-listen").await?;
        let vaults = listen(options.vault_listen, "--vault-listen").await?;
        println!("Listening for vaults on {}", vaults.local_addr()?);
        println!("Listening for clients on {}", clients.local_addr()?);
        let serving = async { tokio::join!(bridge.serve(clients), waiting.serve(vaults)) };
        stop.run_until_cancelled(serving).await;
        Ok(())
    })
}
