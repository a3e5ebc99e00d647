//! `chancery serve`: the portal, the REST API and the vault.

mod demo;
mod first_run;
mod http;

use super::{
    Outcome, block_on, process,
    settings::{Logging, Storage},
};
use crate::{adapter::Adapter, web::App};

#[derive(clap::Args)]
pub struct Serve {
    #[command(flatten)]
    first_run: first_run::FirstRun,
    #[command(flatten)]
    http: http::Http,
    #[command(flatten)]
    storage: Storage,
    #[command(flatten)]
    logging: Logging,
}

pub fn run(serve: Serve) -> Outcome {
    process::harden()?;
    serve.logging.start();
    block_on(async {
        let stop = process::stop_on_signal()?;
        let listener = serve.http.bind().await?;
        let settings = serve.http.settings(&listener, serve.storage.spool_dir()?)?;
        let vault = serve.storage.open().await?;
        let app = App::new(Adapter::new(vault.clone()), settings);
        let welcome = serve.first_run.prepare(&vault, &app).await?;
        println!("Listening on {}{welcome}", http::local_url(&listener)?);
        listener.serve(app, stop).await;
        vault.close().await;
        Ok(())
    })
}
