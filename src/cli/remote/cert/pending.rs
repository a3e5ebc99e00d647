//! `chancery cert pending` and `cert decide`: the servers that Chancery itself called and could
//! not trust, and an admin's decision on each.

use reqwest::Method;
use serde_json::json;

use crate::{
    cli::{
        Outcome,
        remote::calling::{Access, ApiArgs},
    },
    client::Request,
    protocol::{Id, ops::servers::Trust},
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the servers that Chancery called and could not trust
    Pending(ApiArgs),
    /// Decide whether Chancery trusts a pending server
    Decide {
        id: Id,
        #[command(flatten)]
        api: ApiArgs,
        #[arg(value_enum)]
        trust: Trust,
    },
}

pub(super) fn run(command: Command) -> Outcome {
    match command {
        Command::Pending(api) => api.open(Access::Account)?.list(
            &Request::api(Method::GET, &["pending-servers"]),
            &["id", "address", "choices", "fingerprint", "changed_from", "problems"],
        ),
        Command::Decide { id, api, trust } => {
            let path = ["pending-servers", id.as_str()];
            api.open(Access::Account)?.send(Method::POST, &path, json!({"trust": trust}))
        }
    }
}
