//! `chancery key`: the commands on who may use a key. A grant lets one user use it, under a
//! passphrase of their own.

use std::path::PathBuf;

use reqwest::Method;
use serde_json::json;

use crate::{
    cli::{
        Outcome,
        remote::calling::{Access, ApiArgs},
        terminal::secrets::Wanted,
    },
    client::Request,
    protocol::{KeyName, Secret, UserName},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List who may use a key, or show one user's grant
    Users { key: KeyName, name: Option<UserName> },
    /// Let a user use a key, under a passphrase of their own
    Grant {
        key: KeyName,
        name: UserName,
        /// Let them grant and revoke too
        #[arg(long)]
        key_admin: bool,
        #[command(flatten)]
        passphrase: NewPassphrase,
    },
    /// Take away a user's grant, and its tokens with it
    Revoke { key: KeyName, name: UserName },
    /// Make a key's user a key admin
    Promote { key: KeyName, name: UserName },
    /// Make a key admin an ordinary user of the key
    Demote { key: KeyName, name: UserName },
    /// Change your passphrase for a key
    Passphrase {
        key: KeyName,
        #[command(flatten)]
        passphrase: NewPassphrase,
    },
}

#[derive(clap::Args)]
pub struct NewPassphrase {
    /// A file that holds the new passphrase. Or set CHANCERY_NEW_PASSPHRASE, or be asked
    #[arg(long, env = "CHANCERY_NEW_PASSPHRASE_FILE", value_name = "FILE")]
    new_passphrase_file: Option<PathBuf>,
}

pub fn run(command: Command, args: &ApiArgs) -> Outcome {
    let change = |method, key: KeyName, name: UserName, body| {
        args.open(Access::Account)?.send_as_either_admin(&key, method, &path(&key, &name), &body)
    };
    match command {
        Command::Users { key, name: None } => args.open(Access::Account)?.list(
            &Request::api(Method::GET, &["keys", key.as_str(), "users"]),
            &["user", "key_admin", "user_disabled", "created", "passphrase_chosen_by"],
        ),
        Command::Users { key, name: Some(name) } => {
            args.open(Access::Account)?.call(Method::GET, &path(&key, &name))
        }
        Command::Grant { key, name, key_admin, passphrase } => {
            let api = args.open(Access::Key(&key))?;
            let passphrase = passphrase.read(&format!("Passphrase for {name}"))?;
            let body = json!({"new_passphrase": passphrase, "key_admin": key_admin});
            api.send(Method::PUT, &path(&key, &name), body)
        }
        Command::Revoke { key, name } => change(Method::DELETE, key, name, json!({})),
        Command::Promote { key, name } => {
            change(Method::PUT, key, name, json!({"key_admin": true}))
        }
        Command::Demote { key, name } => {
            change(Method::PUT, key, name, json!({"key_admin": false}))
        }
        Command::Passphrase { key, passphrase } => {
            let api = args.open(Access::Key(&key))?;
            let body = json!({"new_passphrase": passphrase.read("New passphrase")?});
            api.send(Method::PUT, &["keys", key.as_str(), "passphrase"], body)
        }
    }
}

fn path<'a>(key: &'a KeyName, name: &'a UserName) -> [&'a str; 4] {
    ["keys", key.as_str(), "users", name.as_str()]
}

impl NewPassphrase {
    pub fn read(&self, prompt: &str) -> Outcome<Secret> {
        Wanted { name: "new-passphrase", file: self.new_passphrase_file.as_deref() }
            .given_or_chosen(prompt)
    }
}
