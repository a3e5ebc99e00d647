//! `chancery serve`: the portal, the REST API and the vault in one process. With `--bridge` it is
//! the web tier alone, and the vault runs elsewhere.

mod back_end;
mod http;
mod tier;

use tier::Tier;

use super::{
    budgets::Budgets, first_run::FirstRun, hsms::Hsms, logging::Logging, timestamps::Timestamps,
};
use crate::{
    adapter::Adapter,
    cli::{Outcome, block_on, process, settings::Storage},
    protocol::wire::Space,
    web::App,
};

#[derive(clap::Args)]
pub struct Serve {
    #[command(flatten)]
    pub(in crate::cli) first_run: FirstRun,
    #[command(flatten)]
    pub(in crate::cli) http: http::Http,
    #[command(flatten)]
    pub(in crate::cli) tier: Tier,
    #[command(flatten)]
    pub(in crate::cli) storage: Storage,
    #[command(flatten)]
    pub(in crate::cli) hsms: Hsms,
    #[command(flatten)]
    pub(in crate::cli) timestamps: Timestamps,
    #[command(flatten)]
    budgets: Budgets,
    #[command(flatten)]
    logging: Logging,
}

pub fn run(serve: Serve) -> Outcome {
    process::harden()?;
    serve.logging.start();
    block_on(async {
        let stop = process::stop_on_signal()?;
        let (identity, spool_dir) = (serve.http.identity()?, serve.storage.spool_dir()?);
        let listener = serve.http.bind(identity.clone()).await?;
        let settings = serve.http.settings(&listener, identity.clone(), spool_dir.clone())?;
        let limits = serve.http.with_connections(serve.budgets.limits());
        if let Some(adapter) = serve.tier.adapter(&serve.storage, spool_dir.clone()).await? {
            serve.first_run.leave_to_the_vault()?;
            limits.enforce();
            println!("Listening on {}", http::local_url(&listener)?);
            listener.serve(App::new(adapter.clone(), settings), stop).await;
            adapter.close().await;
            return Ok(());
        }
        let (hsms, timestamp_url) = (serve.hsms.read()?, serve.timestamps.read()?);
        let vault = serve.storage.open().await?;
        vault.use_hsms(hsms);
        vault.use_timestamp_url(timestamp_url);
        let welcome = serve.first_run.prepare(&vault, &settings.public_url).await?;
        // Not earlier, so that a server whose disk is nearly full still starts, and can freeze keys.
        limits.enforce();
        let space = Space { dir: spool_dir, limit: settings.max_upload };
        serve.tier.listen(&vault, identity, space, &stop).await?;
        println!("Listening on {}{welcome}", http::local_url(&listener)?);
        listener.serve(App::new(Adapter::new(vault.clone()), settings), stop).await;
        vault.close().await;
        Ok(())
    })
}
