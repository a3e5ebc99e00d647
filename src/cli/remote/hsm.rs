//! `chancery hsm`, and the options with which other commands name an HSM and give its PIN.

use std::path::PathBuf;

use reqwest::Method;

use super::calling::{Access, ApiArgs};
use crate::{
    cli::{Outcome, terminal::secrets::Wanted},
    client::Request,
    protocol::{Label, Secret},
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the vault's HSMs, with their state and their keys
    List,
}

pub fn run(Command::List: Command, api: &ApiArgs) -> Outcome {
    let columns = ["name", "state", "keys", "keys_without_pin", "problem"];
    api.open(Access::Account)?.list(&Request::api(Method::GET, &["hsms"]), &columns)
}

#[derive(clap::Args)]
pub(super) struct HsmArgs {
    /// Keep the private key in the vault's HSM of this name
    #[arg(long, value_name = "NAME")]
    pub hsm: Option<String>,
    /// Adopt that HSM's key with this label, in place of generating one
    #[arg(long, value_name = "LABEL", requires = "hsm", conflicts_with = "algorithm")]
    pub hsm_key: Option<Label>,
    #[command(flatten)]
    pin: PinArgs,
}

#[derive(clap::Args)]
pub(crate) struct PinArgs {
    /// A file that holds the HSM's user PIN. Or set CHANCERY_HSM_PIN, or be asked
    #[arg(long, env = "CHANCERY_HSM_PIN_FILE", value_name = "FILE")]
    hsm_pin_file: Option<PathBuf>,
}

impl HsmArgs {
    pub fn pin(&self) -> Outcome<Option<Secret>> {
        self.hsm.as_ref().map(|_| self.pin.read()).transpose()
    }
}

impl PinArgs {
    pub fn read(&self) -> Outcome<Secret> {
        Wanted { name: "hsm-pin", file: self.hsm_pin_file.as_deref() }
            .given_or_asked("The HSM's PIN")
    }
}
