//! `chancery vault`: the keys alone, on a machine with no open port. It dials out to a bridge, and
//! answers the requests that come back over that connection.

use std::{path::PathBuf, sync::Arc, time::Duration};

use url::Url;

use super::{
    budgets::Budgets,
    first_run::FirstRun,
    hsms::Hsms,
    logging::Logging,
    peer::Peer,
    timestamps::Timestamps,
    values::{public_url, size},
};
use crate::{
    cli::{Outcome, block_on, process, settings::Storage},
    protocol::wire::{Space, server::Endpoint},
    vault::sigul::server::Service,
};

/// How long the requests under way get to end, once the vault is told to stop.
const GRACE: Duration = Duration::from_secs(25);

#[derive(clap::Args)]
pub struct Options {
    /// The bridge's port for vaults
    #[arg(long, env = "CHANCERY_BRIDGE", value_name = "HOST:PORT")]
    bridge: String,

    /// Holds the vault's cert.pem and key.pem, and ca.pem with the CAs and CRLs for its peers
    #[arg(long, env = "CHANCERY_PEER_CERTS", value_name = "DIR")]
    peer_certs: PathBuf,

    /// The common name of a web tier, which is believed about its callers' certificates and addresses
    #[arg(long, env = "CHANCERY_WEB_TIER", value_name = "NAME", value_delimiter = ',')]
    web_tier: Vec<String>,

    #[command(flatten)]
    proxies: Proxies,

    /// The largest payload
    #[arg(long, env = "CHANCERY_MAX_UPLOAD", default_value = "16GiB", value_name = "SIZE",
        value_parser = size)]
    max_upload: u64,

    /// Where users reach the web tier, for the links that a first run prints
    #[arg(long, env = "CHANCERY_PUBLIC_URL", value_name = "URL", value_parser = public_url,
        default_value = "http://127.0.0.1:8080")]
    public_url: Url,

    #[command(flatten)]
    first_run: FirstRun,
    #[command(flatten)]
    storage: Storage,
    #[command(flatten)]
    hsms: Hsms,
    #[command(flatten)]
    timestamps: Timestamps,
    #[command(flatten)]
    budgets: Budgets,
    #[command(flatten)]
    logging: Logging,
}

#[derive(clap::Args)]
pub struct Proxies {
    /// The common name of a Sigul client that may ask in any user's name
    #[arg(long, env = "CHANCERY_PROXY_USERNAME", value_name = "NAME", value_delimiter = ',')]
    pub proxy_username: Vec<String>,
}

pub fn run(options: Options) -> Outcome {
    process::harden()?;
    options.logging.start();
    let (peer, hsms) = (Peer::load(&options.peer_certs)?, options.hsms.read()?);
    let timestamp_url = options.timestamps.read()?;
    let bridge = peer.dialer(&options.bridge)?;
    let space = Space { dir: options.storage.spool_dir()?, limit: options.max_upload };
    let endpoint = Endpoint::new(peer.identity.clone(), space)?;
    block_on(async {
        let stop = process::stop_on_signal()?;
        let vault = options.storage.open().await?;
        vault.use_hsms(hsms);
        vault.use_timestamp_url(timestamp_url);
        let welcome = options.first_run.prepare(&vault, &options.public_url).await?;
        options.budgets.limits().enforce();
        println!("Dialling {}{welcome}", options.bridge);
        let service = Service {
            vault: vault.clone(),
            endpoint,
            gate: peer.cas,
            web_tiers: options.web_tier,
            proxies: options.proxies.proxy_username,
            stopping: stop.clone(),
        };
        let overdue = async {
            stop.cancelled().await;
            tokio::time::sleep(GRACE).await;
        };
        tokio::select! {
            () = Arc::new(service).dial(bridge) => {}
            () = overdue => tracing::warn!("stopping with requests still under way"),
        }
        vault.close().await;
        Ok(())
    })
}
