//! `chancery token`: the tokens that sign with one key, in place of a password and a passphrase. A
//! token is printed once, when it is made.

use reqwest::Method;
use serde_json::json;

use super::calling::{Access, ApiArgs, request};
use crate::{
    cli::{
        Outcome,
        terminal::{progress, show},
    },
    client::Request,
    protocol::{
        Id, KeyName, Label, Secret, Time,
        kinds::NOT_SEPARATED,
        ops::{signing::SignOperation, tokens::NewToken},
        typed::list::List,
    },
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the tokens that you may revoke
    List {
        /// Only this key's
        key: Option<KeyName>,
    },
    /// Show a token's details
    Show { id: Id },
    /// Make a token, and print it this once
    #[command(after_help = NOT_SEPARATED)]
    Create {
        key: KeyName,
        /// What it is for
        name: Label,
        #[arg(long, value_name = "LIST")]
        #[arg(help = format!("Any of {}, comma-separated. Else sign-rpm, sign-text and sign-data, or all that an X.509 key can make", SignOperation::in_words()))]
        operations: Option<Vec<List<SignOperation>>>,
        /// A date or an RFC 3339 time. Else in a year
        #[arg(long, value_name = "TIME")]
        expires: Option<Time>,
    },
    /// Revoke a token
    Revoke { id: Id },
}

pub fn run(command: Command, api: &ApiArgs) -> Outcome {
    let account = || api.open(Access::Account);
    match command {
        Command::List { key } => account()?.list(
            &Request::api(Method::GET, &["tokens"]).query("key", key),
            &["id", "key", "user", "operations", "expires", "last_used", "name"],
        ),
        Command::Show { id } => account()?.call(Method::GET, &["tokens", id.as_str()]),
        Command::Create { key, name, operations, expires } => {
            let operations = operations.map(List::joined);
            let body = json!({"name": name, "operations": operations, "expires": expires});
            let request = request(Method::POST, &["keys", key.as_str(), "tokens"], body)?;
            let reply = api.open(Access::Key(&key))?.fetch(&request)?;
            if api.json {
                return show::json(&reply);
            }
            let NewToken { token, details } = serde_json::from_value(reply)?;
            show_new(&token, &details.id, details.expires)
        }
        Command::Revoke { id } => account()?.call(Method::DELETE, &["tokens", id.as_str()]),
    }
}

/// Standard output gets the token alone, so that it can go straight to a file or a secret store.
pub(super) fn show_new(token: &Secret, id: &Id, expires: Time) -> Outcome {
    progress::say(&format!("Token {id} expires at {expires}."));
    show::line(token.expose())
}
