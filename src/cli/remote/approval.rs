//! `chancery approval`: lists and decides the requests to sign that wait for approval, and shows
//! who may ask and approve.

use reqwest::Method;
use serde_json::json;

use super::calling::{Access, ApiArgs, failure};
use crate::{
    cli::Outcome,
    client::Request,
    protocol::{Id, KeyName, UserName, ops::approvals::Approval},
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the requests that wait
    List {
        /// Only this key's
        key: Option<KeyName>,
        /// Also those that have been decided
        #[arg(long)]
        all: bool,
    },
    /// Show who asks, and for what
    Show { id: Id },
    /// List a request's files
    Files { id: Id },
    /// Approve a request
    Approve {
        id: Id,
        /// How many files you saw in it. A batch that has grown since is not approved
        #[arg(long, default_value_t = 1, value_name = "N")]
        files: u32,
    },
    /// Reject a request, or withdraw your own
    Reject { id: Id },
    /// List who may ask for approval, and who may give it
    Members { key: KeyName },
    /// Ask the other approvers to admit a user who got the key later
    Admit { key: KeyName, name: UserName },
}

pub fn run(command: Command, api: &ApiArgs) -> Outcome {
    let account = || api.open(Access::Account);
    match command {
        Command::List { key, all } => account()?.list(
            &Request::api(Method::GET, &["approvals"]).query("key", key).flag("pending", !all),
            &["id", "key", "state", "requester", "files", "needed", "approved_by", "expires"],
        ),
        Command::Show { id } => account()?.call(Method::GET, &["approvals", id.as_str()]),
        Command::Files { id } => account()?.list(
            &Request::api(Method::GET, &["approvals", id.as_str(), "files"]),
            &["operation", "sha256", "nevra", "vendor", "description", "bytes", "used"],
        ),
        Command::Approve { id, files } => {
            let read = Request::api(Method::GET, &["approvals", id.as_str()]);
            let Approval { key, .. } = account()?.connection.json(&read).map_err(failure)?;
            let path = ["approvals", id.as_str(), "approve"];
            api.open(Access::Key(&key))?.send(Method::POST, &path, json!({"files": files}))
        }
        Command::Reject { id } => {
            account()?.call(Method::POST, &["approvals", id.as_str(), "reject"])
        }
        Command::Members { key } => account()?.list(
            &Request::api(Method::GET, &["keys", key.as_str(), "members"]),
            &["user", "key_admin", "admitted", "approver"],
        ),
        Command::Admit { key, name } => {
            let path = ["keys", key.as_str(), "members", name.as_str()];
            api.open(Access::Key(&key))?.call(Method::PUT, &path)
        }
    }
}
