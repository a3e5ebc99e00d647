//! `chancery key delete`, `key deleted` and `key undelete`. Deleting asks for the key's name first,
//! unless it is given `--yes`.

use std::io::{self, IsTerminal};

use reqwest::Method;
use serde_json::json;

use crate::{
    cli::{
        Failure, Outcome,
        remote::calling::{Access, ApiArgs},
    },
    client::Request,
    protocol::{Id, KeyName},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Delete a key, with its grants and tokens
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
                confirm_deletion(&key)?;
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

fn confirm_deletion(key: &KeyName) -> Outcome {
    if !io::stdin().is_terminal() {
        return Err(Failure::Usage(format!("to delete {key} without being asked, give --yes")));
    }
    eprint!("To delete the key {key}, type its name: ");
    let mut typed = String::new();
    io::stdin().read_line(&mut typed)?;
    if typed.trim() == key.as_str() {
        Ok(())
    } else {
        Err(Failure::Failed("nothing was deleted".into()))
    }
}
