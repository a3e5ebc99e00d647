//! `chancery second-factor`: users set up or turn off their own, and a server admin requires or
//! resets another's.

use reqwest::Method;
use serde_json::json;

use super::calling::{Access, ApiArgs, failure, request};
use crate::{
    cli::{
        Failure, Outcome,
        terminal::{progress, secrets::Wanted, show},
    },
    protocol::{
        Secret, UserName,
        ops::second_factor::{NewSeed, RecoveryCodes},
    },
};

const OWN: [&str; 2] = ["account", "second-factor"];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show whether you have one, or another user has
    Show { name: Option<UserName> },
    /// Set yours up, and print your recovery codes. It asks for a code, so it needs a terminal
    Enrol,
    /// Turn yours off. The code is CHANCERY_CODE, or is asked for
    Off,
    /// Remove another user's, and end their sessions and personal API tokens
    Reset { name: UserName },
    /// Require one of a user, or of everyone
    Require(Whom),
    /// Undo `require`
    Waive(Whom),
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct Whom {
    name: Option<UserName>,
    /// Of every user, now and later
    #[arg(long)]
    everyone: bool,
}

pub fn run(command: Command, args: &ApiArgs) -> Outcome {
    let api = args.open(Access::Account)?;
    let demand = |Whom { name, .. }, required: bool| {
        let path = name.as_ref().map_or(vec!["second-factor"], |name| of_user(name).to_vec());
        api.send(Method::PUT, &path, json!({"required": required}))
    };
    match command {
        Command::Show { name: None } => api.call(Method::GET, &OWN),
        Command::Show { name: Some(name) } => api.call(Method::GET, &of_user(&name)),
        Command::Enrol => {
            let begin = request(Method::POST, &OWN, json!({"password": args.server.password()?}))?;
            let NewSeed { secret, uri } = api.connection.json(&begin).map_err(failure)?;
            progress::say(&format!("Add this secret to your authenticator: {}", secret.expose()));
            progress::say(&format!("Or as a URI: {}", uri.expose()));
            let body = json!({"secret": secret, "code": code()?});
            let confirm = request(Method::POST, &[&OWN[..], &["confirm"]].concat(), body)?;
            let RecoveryCodes { recovery_codes } =
                api.connection.json(&confirm).map_err(failure)?;
            progress::say("It is on. Keep these recovery codes; each works once.");
            recovery_codes.iter().try_for_each(|code| show::line(code.expose()))
        }
        Command::Off => {
            let body = json!({"password": args.server.password()?, "code": code()?});
            api.send(Method::DELETE, &OWN, body)
        }
        Command::Reset { name } => api.call(Method::DELETE, &of_user(&name)),
        Command::Require(whom) => demand(whom, true),
        Command::Waive(whom) => demand(whom, false),
    }
}

fn of_user(name: &UserName) -> [&str; 3] {
    ["users", name.as_str(), "second-factor"]
}

pub(super) fn code() -> Outcome<Secret> {
    let asked = Wanted { name: "code", file: None }.given_or_asked("The code that your app shows");
    asked.map_err(|_| Failure::Usage("no code: set CHANCERY_CODE".into()))
}
