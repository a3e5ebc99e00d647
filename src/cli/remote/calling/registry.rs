//! The options that say how to reach a container registry.

use std::path::PathBuf;

use clap::builder::BoolishValueParser;

use super::{ServerArgs, failure};
use crate::{
    cli::Outcome,
    client::image::{Registries, RegistrySettings},
};

#[derive(clap::Args)]
#[command(next_help_heading = "Registry")]
pub struct RegistryArgs {
    /// Take registry logins from this file only, and not from those of podman and docker
    #[arg(long, env = "REGISTRY_AUTH_FILE", value_name = "FILE")]
    #[arg(value_parser = |path: &str| Ok::<_, String>(PathBuf::from(path)))]
    authfile: Option<PathBuf>,
    /// Use HTTP without TLS, even to a registry that is not on this machine
    #[arg(long, env = "CHANCERY_REGISTRY_PLAIN_HTTP", value_parser = BoolishValueParser::new())]
    registry_plain_http: bool,
}

impl RegistryArgs {
    /// A registry gets as much patience as the server does.
    pub fn open(&self, server: &ServerArgs) -> Outcome<Registries> {
        let settings = RegistrySettings {
            auth_file: self.authfile.clone().filter(|path| !path.as_os_str().is_empty()),
            plain_http: self.registry_plain_http,
            retries: server.retries,
            timeout: std::time::Duration::from_secs(server.timeout),
        };
        Registries::new(settings).map_err(failure)
    }
}
