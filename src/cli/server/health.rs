//! `chancery health`: a container's health check, so that its image needs no HTTP client. It reads
//! the server's own settings, and asks `/readyz` on this machine.

use std::{net::SocketAddr, path::PathBuf, time::Duration};

use super::address;
use crate::{
    cli::{Failure, Outcome},
    trust::{self, printable, tls},
};

const TIMEOUT: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Health {
    /// The address that the server listens on
    #[arg(long, env = "CHANCERY_LISTEN", default_value = "127.0.0.1:8080", value_name = "ADDR",
        value_parser = address::parse)]
    listen: SocketAddr,

    /// The server's certificate, if it serves HTTPS. Only that one is accepted
    #[arg(long, env = "CHANCERY_TLS_CERT", value_name = "FILE")]
    tls_cert: Option<PathBuf>,

    /// The server's settings file
    #[arg(long, env = "CHANCERY_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
}

pub fn run(Health { listen, tls_cert, .. }: Health) -> Outcome {
    let listen = address::from_this_machine(listen);
    // The certificate names the public host and not this address, so it is compared whole.
    let own = tls_cert.as_deref().map(trust::read_certificates).transpose()?;
    let url = format!("{}://{listen}/readyz", if own.is_some() { "https" } else { "http" });
    let is_own = move |chain: &[trust::Certificate], _: &str| {
        let known = own.iter().flatten().any(|own| chain.first() == Some(own));
        known.then_some(()).ok_or_else(|| trust::Error::new("it shows another certificate"))
    };
    let client = reqwest::blocking::Client::builder().no_proxy().timeout(TIMEOUT);
    let client = client.tls_backend_preconfigured(tls::client_config_judged_by(is_own, None)?);
    let reply = client.build().and_then(|client| client.get(&url).send()).map_err(|error| {
        Failure::Failed(format!(
            "The server does not answer: {}",
            trust::Error::with_causes(&error)
        ))
    })?;
    let status = reply.status();
    if status.is_success() {
        println!("ready");
        return Ok(());
    }
    let problem: serde_json::Value = reply.json().unwrap_or_default();
    let detail = problem.get("detail").and_then(|detail| detail.as_str()).unwrap_or_default();
    Err(Failure::Failed(format!("The server is not ready ({status}). {}", printable(detail))))
}
