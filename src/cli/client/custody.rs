//! `chancery key export`, `key deleted` and `key undelete`.

use std::path::PathBuf;

use reqwest::Method;
use serde_json::json;

use super::{
    api::{ApiArgs, request},
    failure,
    secrets::Wanted,
    server::Access,
};
use crate::{
    cli::Outcome,
    client::{Destination, Request},
    openpgp,
    protocol::{Id, KeyName},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the secret key, under a passphrase, if it was created as exportable
    Export {
        key: KeyName,
        /// A file with the passphrase that is to protect it
        #[arg(long, env = "CHANCERY_EXPORT_PASSPHRASE_FILE", value_name = "FILE")]
        export_passphrase_file: Option<PathBuf>,
    },
    /// List the keys that can be undeleted
    Deleted,
    /// Undo `delete`
    Undelete {
        /// As `deleted` shows it
        id: Id,
        /// Another name, if its own is taken by now
        #[arg(long)]
        name: Option<KeyName>,
    },
}

pub fn run(command: Command, api: &ApiArgs) -> Outcome {
    match command {
        Command::Export { key, export_passphrase_file } => {
            let api = api.open(Access::Key(&key))?;
            let wanted =
                Wanted { name: "export-passphrase", file: export_passphrase_file.as_deref() };
            let body =
                json!({"export_passphrase": wanted.given_or_chosen("Passphrase for the export")?});
            let request = request(Method::POST, &["keys", key.as_str(), "export"], body)?;
            let armored = api.connection.call(&request, |reply| reply.bytes(openpgp::MAX_INPUT));
            Ok(Destination::Stdout.write(&armored.map_err(failure)?)?)
        }
        Command::Deleted => api.open(Access::Account)?.list(
            &Request::api(Method::GET, &["deleted-keys"]),
            &["id", "name", "fingerprint", "deleted", "kept_until"],
        ),
        Command::Undelete { id, name } => {
            let path = ["deleted-keys", id.as_str(), "undelete"];
            api.open(Access::Account)?.send(Method::POST, &path, json!({"name": name}))
        }
    }
}
