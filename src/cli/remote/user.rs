//! `chancery user`: accounts, their passwords, and who is a server admin. Who may use a key is in
//! `key::grant`.

use std::path::PathBuf;

use reqwest::Method;
use serde_json::json;

use super::calling::{Access, ApiArgs};
use crate::{
    cli::{Outcome, terminal::secrets::Wanted},
    client::Request,
    protocol::{Secret, UserName},
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List users
    List {
        /// Part of a name
        search: Option<String>,
    },
    /// Show a user
    Show { name: UserName },
    /// Show who the server takes you for
    Whoami,
    /// Create a user
    Create {
        name: UserName,
        /// Make them a server admin
        #[arg(long)]
        admin: bool,
        /// Give them no password, for one who signs in by certificate
        #[arg(long)]
        no_password: bool,
        #[command(flatten)]
        password: NewPassword,
    },
    /// Rename a user
    Rename { name: UserName, new_name: UserName },
    /// Set another user's password, or with no name change your own
    Password {
        name: Option<UserName>,
        #[command(flatten)]
        password: NewPassword,
    },
    /// Make a user a server admin
    Promote { name: UserName },
    /// Take away a server admin's rights
    Demote { name: UserName },
    /// Stop a user's password, sessions and tokens from working
    Disable { name: UserName },
    /// Undo `disable`
    Enable { name: UserName },
    /// List the keys that a user may use
    Keys { name: UserName },
    /// Delete a user who has no grants
    Delete { name: UserName },
}

#[derive(clap::Args)]
pub(crate) struct NewPassword {
    /// A file that holds the new password. Or set CHANCERY_NEW_PASSWORD, or be asked
    #[arg(long, env = "CHANCERY_NEW_PASSWORD_FILE", value_name = "FILE")]
    new_password_file: Option<PathBuf>,
}

pub fn run(command: Command, args: &ApiArgs) -> Outcome {
    let api = args.open(Access::Account)?;
    let change = |name: UserName, body| api.send(Method::PATCH, &["users", name.as_str()], body);
    match command {
        Command::List { search } => api.list(
            &Request::api(Method::GET, &["users"]).query("search", search),
            &["name", "admin", "disabled", "created"],
        ),
        Command::Show { name } => api.call(Method::GET, &["users", name.as_str()]),
        Command::Whoami => api.call(Method::GET, &["account"]),
        Command::Create { name, admin, no_password, password } => {
            let password = (!no_password).then(|| password.read()).transpose()?;
            api.send(
                Method::POST,
                &["users"],
                json!({"name": name, "password": password, "admin": admin}),
            )
        }
        Command::Rename { name, new_name } => change(name, json!({"name": new_name})),
        Command::Password { name: Some(name), password } => {
            change(name, json!({"password": password.read()?}))
        }
        Command::Password { name: None, password } => {
            let body =
                json!({"password": args.server.password()?, "new_password": password.read()?});
            api.send(Method::PUT, &["account", "password"], body)
        }
        Command::Promote { name } => change(name, json!({"admin": true})),
        Command::Demote { name } => change(name, json!({"admin": false})),
        Command::Disable { name } => change(name, json!({"disabled": true})),
        Command::Enable { name } => change(name, json!({"disabled": false})),
        Command::Keys { name } => api.list(
            &Request::api(Method::GET, &["users", name.as_str(), "keys"]),
            &["key", "key_admin", "created"],
        ),
        Command::Delete { name } => api.call(Method::DELETE, &["users", name.as_str()]),
    }
}

impl NewPassword {
    fn read(&self) -> Outcome<Secret> {
        Wanted { name: "new-password", file: self.new_password_file.as_deref() }
            .given_or_chosen("New password")
    }
}
