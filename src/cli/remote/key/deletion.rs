//! `chancery key delete`, `key deleted` and `key undelete`. Deleting asks for the key's name first,
//! unless it is given `--yes`.

use reqwest::Method;
use serde_json::json;

use crate::{
    cli::{
        Outcome,
        remote::calling::{Access, ApiArgs},
        terminal::answers::confirm_by_name,
    },
    client::Request,
    protocol::{Id, KeyName},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Delete a key, with its grants and tokens. A private key in an HSM stays there
    Delete {
        key: KeyName,
        /// Do not ask
        #[arg(long, short)]
        yes: bool,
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
        Command::Delete { key, yes } => {
            if !yes {
                confirm_by_name(["delete", "deleted"], key.as_str())?;
            }
            api.open(Access::Account)?.call(Method::DELETE, &["keys", key.as_str()])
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
