//! `chancery key rotate`, `key retire` and `key compromised`. The last two cannot be undone, so they
//! ask for the key's name first, unless they are given `--yes`.

use std::path::PathBuf;

use reqwest::Method;
use serde_json::{Value, json};

use super::{create::read_key_file, grant::NewPassphrase};
use crate::{
    cli::{
        Outcome,
        remote::{
            calling::{Access, ApiArgs, request},
            hsm::HsmArgs,
        },
        terminal::{answers::confirm_by_name, progress::say, show},
    },
    client::Request,
    formats::openpgp::Algorithm,
    protocol::{KeyName, Time, ops::audit::ANY_SIGNATURE, typed},
    text_file,
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a key's successor, which takes over its rules and invites its users
    Rotate(Rotate),
    /// Stop a key from ever signing again. Its signatures stay good
    Retire {
        key: KeyName,
        /// Do not ask
        #[arg(long, short)]
        yes: bool,
    },
    /// Revoke a key that has leaked, and list what it has signed
    Compromised(Compromised),
}

#[derive(clap::Args)]
pub struct Rotate {
    key: KeyName,
    /// The successor's name
    name: KeyName,
    /// As for `key create`. Else the old key's
    #[arg(long)]
    algorithm: Option<Algorithm>,
    /// Such as "Example Release Key 2030 <release@example.org>", or an X.509 key's subject. Else
    /// the old key's
    #[arg(long, visible_alias = "subject", value_name = "TEXT")]
    user_id: Option<String>,
    /// A date or an RFC 3339 time. Else it never expires
    #[arg(long, value_name = "TIME")]
    expires: Option<Time>,
    #[command(flatten)]
    hsm: HsmArgs,
    /// The old key's HSM is gone for good, so it neither certifies the successor nor holds it
    #[arg(long)]
    hsm_lost: bool,
    #[command(flatten)]
    passphrase: NewPassphrase,
}

#[derive(clap::Args)]
pub struct Compromised {
    key: KeyName,
    /// From when it may have been in other hands: a time, or a duration such as 7d. Else its creation
    #[arg(long, value_name = "TIME", value_parser = typed::time::past)]
    since: Option<Time>,
    /// What `gpg --armor --gen-revoke` wrote, for a key whose primary is offline
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    /// Do not ask
    #[arg(long, short)]
    yes: bool,
}

pub fn run(command: Command, args: &ApiArgs) -> Outcome {
    match command {
        Command::Rotate(rotate) => rotate.run(args),
        Command::Retire { key, yes } => {
            if !yes {
                confirm_by_name(["retire", "retired"], key.as_str())?;
            }
            args.open(Access::Key(&key))?.send(
                Method::PUT,
                &["keys", key.as_str(), "retired"],
                json!({}),
            )
        }
        Command::Compromised(compromised) => compromised.run(args),
    }
}

impl Rotate {
    fn run(self, args: &ApiArgs) -> Outcome {
        let Self { key, name, algorithm, user_id, expires, hsm, hsm_lost, passphrase } = self;
        let api = args.open(Access::Key(&key))?;
        let body = json!({
            "name": name, "algorithm": algorithm, "user_id": user_id, "expires": expires,
            "hsm": hsm.hsm, "hsm_key": hsm.hsm_key, "hsm_pin": hsm.pin()?, "hsm_lost": hsm_lost,
            "new_passphrase": passphrase.read(&format!("Your passphrase for {name}"))?,
        });
        let made =
            api.fetch(&request(Method::POST, &["keys", key.as_str(), "successor"], body)?)?;
        if args.json {
            return show::json(&made);
        }
        show::fields(made.get("key").unwrap_or(&Value::Null))?;
        if let Some(Value::Array(invites)) = made.get("invites")
            && !invites.is_empty()
        {
            say("Send each user their link. It is shown only now, and works once, for a day.");
            show::columns(invites, &["user", "key_admin", "url"])?;
        }
        let (origin, is_x509) = (api.connection.origin(), is_x509(&made));
        if !is_x509 && made.get("certified") != Some(&Value::Bool(true)) {
            say(&format!(
                "{key} has not certified it: it is revoked or lost, or its primary is offline."
            ));
        }
        say(&match is_x509 {
            true => {
                format!("Enrol {origin}/keys/{name}.crt, or get {name} a certificate from your CA.")
            }
            false => format!("{origin}/keys/{key}.asc now publishes both keys."),
        });
        say(&format!("Make tokens or workloads for {name}. Then retire {key}, if it still signs."));
        Ok(())
    }
}

impl Compromised {
    fn run(self, args: &ApiArgs) -> Outcome {
        let Self { key, since, certificate, yes } = self;
        let file = certificate.as_deref().map(read_key_file).transpose()?;
        let certificate =
            file.map(|it| String::from_utf8_lossy(&text_file::without_bom(&it)).into_owned());
        if !yes {
            say("Revoking voids every signature that the key has made, and cannot be undone.");
            confirm_by_name(["revoke", "revoked"], key.as_str())?;
        }
        let (api, body) =
            (args.open(Access::Key(&key))?, json!({"since": since, "certificate": certificate}));
        let reply = api.fetch(&request(Method::PUT, &["keys", key.as_str(), "revoked"], body)?)?;
        let since = reply.pointer("/key/compromised").and_then(Value::as_str).unwrap_or_default();
        if is_x509(&reply) {
            say("Its certificate is no longer published, but machines go on trusting it.");
            say("Remove or blocklist it on each of them, and have its CA revoke it.");
        } else {
            let origin = api.connection.origin();
            say(&format!("{origin}/keys/{key}.asc now publishes the revocation."));
            say("rpm 4 may ignore that, so also remove the key from each machine.");
        }
        say(&format!(
            "Make a successor with `chancery key rotate {key} NAME`. Signed since {since}:"
        ));
        let signed = Request::api(Method::GET, &["audit"])
            .query("key", Some(&key))
            .query("action", Some(ANY_SIGNATURE))
            .query("outcome", Some("ok"))
            .query("since", Some(since));
        api.list(&signed, &["id", "time", "user", "credential", "action", "nevra", "sha256"])
    }
}

fn is_x509(reply: &Value) -> bool {
    reply.pointer("/key/format") == Some(&json!("x509"))
}
