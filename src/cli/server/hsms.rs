//! The flags that name a vault's HSMs, and the hidden command that makes a worker for one.

use std::time::Duration;

use crate::{
    cli::{Failure, Outcome, process},
    protocol::Secret,
    vault::hsm::{self, Named, driver},
};

#[derive(clap::Args)]
#[command(next_help_heading = "HSMs")]
pub struct Hsms {
    /// A PKCS#11 token that can hold keys, such as
    /// main=pkcs11:token=release?module-path=/usr/lib/softhsm/libsofthsm2.so. Repeat it for more
    // A mistaken one may hold a PIN, so it is never shown.
    #[arg(long, env = "CHANCERY_HSM", hide_env_values = true, value_name = "NAME=URI")]
    hsm: Vec<Secret>,

    /// How many signatures each HSM makes at once
    #[arg(long, env = "CHANCERY_HSM_SESSIONS", value_name = "N", default_value_t = 8,
        value_parser = clap::value_parser!(u8).range(1..=128))]
    hsm_sessions: u8,

    /// How long an HSM may take to log in, or to sign
    #[arg(long, env = "CHANCERY_HSM_TIMEOUT", value_name = "SECONDS", default_value_t = 10,
        value_parser = clap::value_parser!(u64).range(1..=300))]
    hsm_timeout: u64,
}

impl Hsms {
    /// No module is loaded yet, so an HSM that is down does not stop a start.
    pub(in crate::cli) fn read(&self) -> Outcome<hsm::Hsms> {
        let named = Named::read_all(self.hsm.iter().map(Secret::expose));
        let named = named.map_err(|error| Failure::Usage(format!("--hsm: {error}")))?;
        Ok(hsm::Hsms::new(named, self.hsm_sessions.into(), Duration::from_secs(self.hsm_timeout)))
    }
}

pub(super) fn work() -> Outcome {
    process::harden()?;
    Ok(driver::run()?)
}
