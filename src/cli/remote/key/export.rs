//! `chancery key export`: the one way for a secret key to leave the vault. It arrives protected by
//! a passphrase, and goes to standard output.

use std::path::PathBuf;

use reqwest::Method;
use serde_json::json;

use crate::{
    cli::{
        Outcome,
        remote::calling::{Access, ApiArgs, failure, request},
        terminal::secrets::Wanted,
    },
    client::Destination,
    formats::openpgp,
    protocol::KeyName,
};

#[derive(clap::Args)]
pub(crate) struct Export {
    key: KeyName,
    /// A file with the passphrase that is to protect it
    #[arg(long, env = "CHANCERY_EXPORT_PASSPHRASE_FILE", value_name = "FILE")]
    export_passphrase_file: Option<PathBuf>,
}

impl Export {
    pub(super) fn run(self, api: &ApiArgs) -> Outcome {
        let Self { key, export_passphrase_file } = self;
        let api = api.open(Access::Key(&key))?;
        let wanted = Wanted { name: "export-passphrase", file: export_passphrase_file.as_deref() };
        let body =
            json!({"export_passphrase": wanted.given_or_chosen("Passphrase for the export")?});
        let request = request(Method::POST, &["keys", key.as_str(), "export"], body)?;
        let armored = api.connection.call(&request, |reply| reply.bytes(openpgp::MAX_INPUT));
        Ok(Destination::Stdout.write(&armored.map_err(failure)?)?)
    }
}
