//! `chancery personal-token`: the API tokens that stand in for a user's password in scripts.
//! They open no key; signing tokens are in `token`.

use reqwest::Method;
use serde_json::json;

use super::{
    calling::{Access, ApiArgs, failure, request},
    second_factor::code,
    token::show_new,
};
use crate::{
    cli::{Outcome, terminal::show},
    client::{Error, Request},
    protocol::{Code, Id, Label, Time, ops::second_factor::NewPersonalToken},
};

const TOKENS: [&str; 2] = ["account", "tokens"];

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List your personal API tokens
    List,
    /// Make one, and print it this once. A second factor's code is CHANCERY_CODE, or is asked for
    Create {
        /// What it is for
        name: Label,
        /// A date or an RFC 3339 time. Else in 90 days
        #[arg(long, value_name = "TIME")]
        expires: Option<Time>,
    },
    /// Revoke one
    Revoke { id: Id },
}

pub(super) fn run(command: Command, args: &ApiArgs) -> Outcome {
    let api = args.open(Access::Account)?;
    match command {
        Command::List => api.list(
            &Request::api(Method::GET, &TOKENS),
            &["id", "created", "expires", "last_used", "name"],
        ),
        Command::Create { name, expires } => {
            let create = request(Method::POST, &TOKENS, json!({"name": name, "expires": expires}))?;
            let reply = match api.connection.json(&create) {
                Err(Error::Refused(problem)) if problem.is(&[Code::SecondFactorRequired]) => {
                    api.fetch(&create.code(code()?))?
                }
                reply => reply.map_err(failure)?,
            };
            if args.json {
                return show::json(&reply);
            }
            let NewPersonalToken { token, details } = serde_json::from_value(reply)?;
            show_new(&token, &details.id, details.expires)
        }
        Command::Revoke { id } => api.call(Method::DELETE, &[&TOKENS[..], &[id.as_str()]].concat()),
    }
}
