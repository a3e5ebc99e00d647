//! The `chancery cert` commands that manage a server's trust store: its CAs, authors and CRLs. Only
//! the public part of a file is ever sent.

use std::path::{Path, PathBuf};

use reqwest::Method;
use serde_json::{Value, json};

use crate::{
    cli::{
        Failure, Outcome,
        outcome::usage,
        remote::calling::{Access, Api, ApiArgs, failure, request},
        terminal::show,
    },
    client::Request,
    protocol::{
        Id, Label, Time,
        ops::certificates::{CheckedCertificate, MatchBy, Purpose},
        typed::list::List,
    },
    trust::{Bundle, printable, read_file},
};

const COLUMNS: &[&str] = &["id", "purpose", "state", "not_after", "users", "subject"];
const CRL_COLUMNS: &[&str] = &["id", "this_update", "next_update", "entries", "verified", "issuer"];

#[derive(clap::Subcommand)]
pub enum Command {
    /// Add certificates and CRLs to a server's trust store
    Add {
        /// PEM, DER or PKCS#7. A private key in it is not sent
        file: PathBuf,
        #[arg(long, value_enum)]
        purpose: Purpose,
        #[command(flatten)]
        rule: Rule,
        #[command(flatten)]
        api: ApiArgs,
    },
    /// List a server's trusted certificates, or with `--purpose crl` its CRLs
    List {
        #[arg(long, value_enum)]
        purpose: Option<Purpose>,
        #[command(flatten)]
        api: ApiArgs,
    },
    /// Show a trusted certificate
    Show(One),
    /// Change a client CA's rule, or an author's name or time of revocation
    Change {
        #[command(flatten)]
        rule: Rule,
        /// Since when an author is revoked
        #[arg(long, value_name = "TIME", value_parser = crate::protocol::typed::time::past)]
        revoked: Option<Time>,
        #[command(flatten)]
        one: One,
    },
    /// Stop trusting a certificate. An author is revoked, and kept
    Remove(One),
    /// Remove a CRL
    RemoveCrl(One),
    /// Ask a server what would become of a caller with this chain
    Check {
        chain: PathBuf,
        #[command(flatten)]
        api: ApiArgs,
    },
    /// Print a server's changeset authors, as `chancery changeset --authors` reads them
    Authors(ApiArgs),
}

#[derive(clap::Args)]
pub struct One {
    id: Id,
    #[command(flatten)]
    api: ApiArgs,
}

#[derive(clap::Args)]
pub struct Rule {
    /// The users that a client CA vouches for, with * as a wildcard; or an author's Subversion name
    #[arg(long = "for", value_name = "USERS")]
    users: Option<Vec<List<Label>>>,
    /// The part of a client's certificate that holds the user's name
    #[arg(long, value_enum)]
    match_by: Option<MatchBy>,
    /// Accept proxy certificates under a client CA
    #[arg(long, value_name = "true|false")]
    proxies: Option<bool>,
}

pub fn run(command: Command) -> Outcome {
    match command {
        Command::Add { file, purpose, rule: Rule { users, match_by, proxies }, api } => {
            let body = json!({
                "pem": public_part(&file)?, "purpose": purpose,
                "users": users.map(List::joined), "match_by": match_by, "proxies": proxies,
            });
            add(&open(&api)?, body)
        }
        Command::List { purpose: Some(Purpose::Crl), api } => {
            open(&api)?.list(&Request::api(Method::GET, &["crls"]), CRL_COLUMNS)
        }
        Command::List { purpose, api } => {
            let request = Request::api(Method::GET, &["certificates"]).query("purpose", purpose);
            open(&api)?.list(&request, COLUMNS)
        }
        Command::Show(one) => one.show(Request::api(Method::GET, &one.path("certificates"))),
        Command::Change { rule: Rule { users, match_by, proxies }, revoked, one } => {
            let body = json!({"users": users.map(List::joined), "match_by": match_by, "proxies": proxies, "revoked": revoked});
            one.show(request(Method::PATCH, &one.path("certificates"), body)?)
        }
        Command::Remove(one) => open(&one.api)?.call(Method::DELETE, &one.path("certificates")),
        Command::RemoveCrl(one) => open(&one.api)?.call(Method::DELETE, &one.path("crls")),
        Command::Check { chain, api } => {
            let pem = public_part(&chain)?;
            check(&open(&api)?, &pem)
        }
        Command::Authors(api) => authors(&open(&api)?),
    }
}

impl One {
    fn path(&self, resource: &'static str) -> [&str; 2] {
        [resource, self.id.as_str()]
    }

    fn show(&self, request: Request) -> Outcome {
        let api = open(&self.api)?;
        let mut reply = api.fetch(&request)?;
        if let Some(fields) = reply.as_object_mut().filter(|_| !self.api.json) {
            fields.remove("pem");
        }
        api.print(&reply)
    }
}

fn open(api: &ApiArgs) -> Outcome<Api<'_>> {
    api.open(Access::Account)
}

fn public_part(file: &Path) -> Outcome<String> {
    let in_file =
        |cause: &dyn ToString| usage(format!("{}: {}", file.display(), cause.to_string()));
    let bundle = Bundle::parse_for_store(&read_file(file).map_err(usage)?);
    let bundle = bundle.map_err(|error| in_file(&error))?;
    if bundle.pem().is_empty() {
        return Err(in_file(&"that is a private key; give the certificate"));
    }
    if bundle.has_private_key {
        eprintln!("warning: {} holds a private key, which was not sent", file.display());
    }
    Ok(bundle.pem())
}

fn add(api: &Api, body: Value) -> Outcome {
    let reply = api.fetch(&request(Method::POST, &["certificates"], body)?)?;
    if api.args.json {
        return show::json(&reply);
    }
    let list = |name| reply.get(name).and_then(Value::as_array).filter(|list| !list.is_empty());
    for warning in list("warnings").into_iter().flatten().filter_map(Value::as_str) {
        eprintln!("warning: {}", printable(warning));
    }
    for (name, columns) in [("items", COLUMNS), ("crls", CRL_COLUMNS)] {
        list(name).map_or(Ok(()), |items| show::columns(items, columns))?;
    }
    Ok(())
}

fn check(api: &Api, pem: &str) -> Outcome {
    let request = request(Method::POST, &["certificates", "check"], json!({"pem": pem}))?;
    let checked: CheckedCertificate = serde_json::from_value(api.fetch(&request)?)?;
    if api.args.json {
        show::json(&checked)?;
    } else {
        checked.report.to_string().lines().try_for_each(show::line)?;
        let user = checked.user.as_ref().map(|user| format!("It signs in as {user}."));
        user.or(checked.no_user).map_or(Ok(()), |line| show::line(&line))?;
    }
    if checked.user.is_some() { Ok(()) } else { Err(Failure::Reported) }
}

fn authors(api: &Api) -> Outcome {
    let request = Request::api(Method::GET, &["authors.pem"]);
    let bytes = api.connection.call(&request, |reply| reply.bytes(32 << 20)).map_err(failure)?;
    String::from_utf8_lossy(&bytes).lines().try_for_each(show::line)
}
