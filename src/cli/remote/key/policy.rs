//! `chancery key`: the commands on when a key may sign. They freeze it, let it sign unattended, and
//! set the webhook that announces its requests for approval.

use std::path::PathBuf;

use reqwest::Method;
use serde_json::json;

use crate::{
    cli::{
        Outcome,
        remote::calling::{Access, ApiArgs, request},
        terminal::secrets::Wanted,
    },
    client::Request,
    protocol::KeyName,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show whether a key is frozen or unattended, and its rules
    Guards { key: KeyName },
    /// Stop a key from signing, at once
    Freeze { key: KeyName },
    /// Undo `freeze`
    Unfreeze { key: KeyName },
    /// Let workloads and certificates use a key with no passphrase, or stop that
    Unattended { key: KeyName, switch: Switch },
    /// List the client CAs, or choose those whose certificates open a key while it is unattended
    ClientCas {
        key: KeyName,
        /// A CA's SHA-256 fingerprint. Repeat it for more. It replaces the earlier choice
        #[arg(long, value_name = "FINGERPRINT")]
        choose: Vec<String>,
        /// Choose none
        #[arg(long, conflicts_with = "choose")]
        none: bool,
    },
    /// Show the webhook that announces a key's requests for approval, or turn it on or off
    Webhook {
        key: KeyName,
        switch: Option<Switch>,
        /// A file that holds the receiver's URL. Or set CHANCERY_WEBHOOK_URL, or be asked
        #[arg(long, env = "CHANCERY_WEBHOOK_URL_FILE", value_name = "FILE")]
        webhook_url_file: Option<PathBuf>,
    },
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Switch {
    On,
    Off,
}

pub fn run(command: Command, api: &ApiArgs) -> Outcome {
    let plain = |method, key: KeyName, part| {
        api.open(Access::Account)?.call(method, &["keys", key.as_str(), part])
    };
    let unlocked = |method, key: KeyName, part, body| {
        api.open(Access::Key(&key))?.send(method, &["keys", key.as_str(), part], body)
    };
    match command {
        Command::Guards { key } => plain(Method::GET, key, "guards"),
        Command::Freeze { key } => plain(Method::PUT, key, "frozen"),
        Command::Unfreeze { key } => unlocked(Method::DELETE, key, "frozen", json!({})),
        Command::Unattended { key, switch: Switch::On } => {
            unlocked(Method::PUT, key, "unattended", json!({}))
        }
        Command::Unattended { key, .. } => plain(Method::DELETE, key, "unattended"),
        Command::ClientCas { key, choose, none } => {
            let path = ["keys", key.as_str(), "client-cas"];
            let (access, request) = match choose.is_empty() && !none {
                true => (Access::Account, Request::api(Method::GET, &path)),
                false => (Access::Key(&key), request(Method::PUT, &path, json!({"cas": choose}))?),
            };
            let columns = ["fingerprint", "subject", "users", "chosen", "rule_changed"];
            api.open(access)?.list(&request, &columns)
        }
        Command::Webhook { key, switch: None, .. } => plain(Method::GET, key, "webhook"),
        Command::Webhook { key, switch: Some(Switch::On), webhook_url_file } => {
            let url = Wanted { name: "webhook-url", file: webhook_url_file.as_deref() };
            let url = url.given_or_asked("The receiver's URL")?;
            unlocked(Method::PUT, key, "webhook", json!({"url": url}))
        }
        Command::Webhook { key, .. } => plain(Method::DELETE, key, "webhook"),
    }
}
