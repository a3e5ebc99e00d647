//! `chancery key`: the list of its commands, and the simple ones that show or change a key. The
//! others have a file for each subject.

mod certificate;
mod create;
mod deletion;
mod export;
mod grant;
mod policy;
mod purpose;
mod rotation;

use create::{Create, Import};
use export::Export;
use reqwest::Method;
use serde_json::json;

use super::{
    calling::{Access, ApiArgs, failure},
    hsm::PinArgs,
};
use crate::{
    cli::Outcome,
    client::{AnyKey, Destination, Request},
    formats::openpgp,
    protocol::{KeyName, Time},
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List keys
    List {
        /// Part of a name or fingerprint
        search: Option<String>,
    },
    /// Show a key
    Show { key: KeyName },
    /// Print a key's public half, for `rpm --import` or `gpg --import`, or an X.509 key's certificates
    Public { key: KeyName },
    /// Generate a key, or adopt one that is in an HSM
    Create(Create),
    /// Import a secret key
    Import(Import),
    /// Rename a key
    Rename { key: KeyName, new_name: KeyName },
    /// Change when a key expires
    Extend {
        key: KeyName,
        /// A date or an RFC 3339 time
        #[arg(long, value_name = "TIME", required_unless_present = "never")]
        expires: Option<Time>,
        /// Let it never expire
        #[arg(long, conflicts_with = "expires")]
        never: bool,
    },
    /// Stop a key from signing
    Disable { key: KeyName },
    /// Undo `disable`
    Enable { key: KeyName },
    /// Print a key's revocation certificate
    Revocation { key: KeyName },
    /// Print the secret key, under a passphrase, if it was created as exportable
    Export(Export),
    /// Enter the PIN of a key's HSM, after it has been changed there
    HsmPin {
        key: KeyName,
        #[command(flatten)]
        pin: PinArgs,
    },
    #[command(flatten)]
    Certificate(certificate::Command),
    #[command(flatten)]
    Rotation(rotation::Command),
    #[command(flatten)]
    Deletion(deletion::Command),
    #[command(flatten)]
    Grant(grant::Command),
    #[command(flatten)]
    Policy(policy::Command),
}

pub fn run(command: Command, api: &ApiArgs) -> Outcome {
    let account = || api.open(Access::Account);
    let change = |key: KeyName, body| account()?.send(Method::PATCH, &["keys", key.as_str()], body);
    match command {
        Command::List { search } => account()?.list(
            &Request::api(Method::GET, &["keys"]).query("search", search),
            &["name", "algorithm", "fingerprint", "expires", "disabled", "role"],
        ),
        Command::Show { key } => account()?.call(Method::GET, &["keys", key.as_str()]),
        Command::Public { key } => {
            let text = match api.server.connect(Access::Public)?.any_key(&key).map_err(failure)? {
                AnyKey::OpenPgp(public) => public.armored()?,
                AnyKey::X509(chain) => chain.pem()?,
            };
            Ok(Destination::Stdout.write(text.as_bytes())?)
        }
        Command::Create(create) => create.run(api),
        Command::Import(import) => import.run(api),
        Command::Rename { key, new_name } => change(key, json!({"name": new_name})),
        Command::Extend { key, expires, never: _ } => {
            let api = api.open(Access::Key(&key))?;
            // Here null is a value: it means never.
            let request = Request::api(Method::PUT, &["keys", key.as_str(), "expiry"]);
            api.print(&api.fetch(&request.json(&json!({"expires": expires}))?)?)
        }
        Command::Disable { key } => change(key, json!({"disabled": true})),
        Command::Enable { key } => change(key, json!({"disabled": false})),
        Command::Revocation { key } => {
            let request = Request::api(Method::GET, &["keys", key.as_str(), "revocation"]);
            let text =
                account()?.connection.call(&request, |reply| reply.bytes(openpgp::MAX_INPUT));
            Ok(Destination::Stdout.write(&text.map_err(failure)?)?)
        }
        Command::Export(export) => export.run(api),
        Command::HsmPin { key, pin } => {
            let (api, path) = (api.open(Access::Key(&key))?, ["keys", key.as_str(), "hsm-pin"]);
            api.send(Method::PUT, &path, json!({"hsm_pin": pin.read()?}))
        }
        Command::Certificate(command) => certificate::run(command, api),
        Command::Rotation(command) => rotation::run(command, api),
        Command::Deletion(command) => deletion::run(command, api),
        Command::Policy(command) => policy::run(command, api),
        Command::Grant(command) => grant::run(command, api),
    }
}
