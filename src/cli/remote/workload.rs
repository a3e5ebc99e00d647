//! `chancery workload`: which CI jobs may sign with a key and no stored secret, and, inside such a
//! job, getting its signing token.

use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use reqwest::Method;
use serde_json::{Value, json, to_value};

use super::{
    calling::{Access, ApiArgs, failure},
    rules::RuleArgs,
};
use crate::{
    cli::{Failure, Outcome, terminal::show},
    client::Request,
    protocol::{
        Id, KeyName, Label,
        ops::workloads::{NumericId, Provider, WantedWorkload},
    },
    text_file,
};

/// Far more than any key set. The server takes no larger body.
const KEY_SET_LIMIT: u64 = 1024 * 1024;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List a key's workloads
    List { key: KeyName },
    /// Show a workload
    Show { id: Id },
    /// Trust the jobs of one repository with an unattended key
    Add(Box<Add>),
    /// Replace the issuer's keys of a workload that you added
    Keys {
        key: KeyName,
        id: Id,
        /// A JSON Web Key Set, or - for standard input
        file: PathBuf,
    },
    /// Remove a workload. Its tokens stop working
    Remove { id: Id },
    /// In a job, exchange its ID token, and print the signing token
    Token { key: KeyName },
}

#[derive(clap::Args)]
pub struct Add {
    key: KeyName,
    /// What it is for
    name: Label,
    /// github, gitlab, forgejo or other
    #[arg(long, value_parser = provider, value_name = "NAME")]
    provider: Provider,
    /// The tokens' iss claim. Else the provider's public service. For Forgejo, its address
    #[arg(long, value_name = "URL")]
    issuer: Option<String>,
    /// Where the issuer's keys are, if that is on another host
    #[arg(long, value_name = "URL")]
    jwks_url: Option<String>,
    /// The issuer's keys, if the vault cannot fetch them: a JSON Web Key Set
    #[arg(long, value_name = "FILE", conflicts_with = "jwks_url")]
    jwks: Option<PathBuf>,
    /// The tokens' aud claim. Else the server's public URL
    #[arg(long, value_name = "TEXT")]
    aud: Option<String>,
    /// The numeric id of the owner, or of GitLab's namespace
    #[arg(long, value_name = "N")]
    owner_id: Option<u64>,
    /// The numeric id of the repository, or of GitLab's project
    #[arg(long, value_name = "N")]
    repository_id: Option<u64>,
    /// In place of the ids, for a Forgejo whose tokens hold none
    #[arg(long, value_name = "OWNER/NAME")]
    repository: Option<String>,
    /// Only these refs, such as refs/tags/v*
    #[arg(long = "ref", value_name = "PATTERN")]
    git_ref: Option<String>,
    /// Only jobs in this environment
    #[arg(long, value_name = "NAME")]
    environment: Option<String>,
    /// Only this workflow, such as release.yml or OWNER/REPO/.github/workflows/sign.yml@v1
    #[arg(long, value_name = "FILE")]
    workflow: Option<String>,
    /// A further claim that tokens must have. Give it once for each
    #[arg(long, value_parser = claim, value_name = "NAME=PATTERN")]
    claim: Vec<(String, String)>,
    /// How long its signing tokens last. Else 15
    #[arg(long, value_name = "N")]
    minutes: Option<u8>,
    #[command(flatten)]
    rules: RuleArgs,
}

pub fn run(command: Command, api: &ApiArgs) -> Outcome {
    let account = || api.open(Access::Account);
    match command {
        Command::List { key } => account()?.list(
            &Request::api(Method::GET, &["keys", key.as_str(), "workloads"]),
            &["id", "provider", "issuer", "user", "last_used", "name"],
        ),
        Command::Show { id } => account()?.call(Method::GET, &["workloads", id.as_str()]),
        Command::Add(add) => {
            let key = add.key.clone();
            let (path, body) = (["keys", key.as_str(), "workloads"], to_value(add.wanted()?)?);
            api.open(Access::Key(&key))?.send(Method::POST, &path, body)
        }
        Command::Keys { key, id, file } => {
            let (path, body) =
                (["workloads", id.as_str(), "jwks"], json!({"jwks": key_set(&file)?}));
            api.open(Access::Key(&key))?.send(Method::PUT, &path, body)
        }
        Command::Remove { id } => account()?.call(Method::DELETE, &["workloads", id.as_str()]),
        Command::Token { key } => {
            let token = api.server.connect(Access::CiJob(&key))?.job_token().map_err(failure)?;
            let none = "no ID token: set CHANCERY_ID_TOKEN, or give the job the permission \
                `id-token: write` on GitHub, or `enable-openid-connect: true` on Forgejo";
            show::line(token.ok_or_else(|| Failure::Usage(none.into()))?.expose())
        }
    }
}

impl Add {
    fn wanted(self) -> Outcome<WantedWorkload> {
        Ok(WantedWorkload {
            name: Some(self.name),
            provider: self.provider,
            issuer: self.issuer,
            jwks_url: self.jwks_url,
            jwks: self.jwks.as_deref().map(key_set).transpose()?,
            audience: self.aud,
            owner_id: self.owner_id.map(NumericId::Number),
            repository_id: self.repository_id.map(NumericId::Number),
            repository: self.repository,
            git_ref: self.git_ref,
            environment: self.environment,
            workflow: self.workflow,
            claims: self.claim.into_iter().collect(),
            minutes: self.minutes,
            rules: self.rules.into(),
        })
    }
}

/// The file's text. The server says what is wrong with it.
fn key_set(file: &Path) -> Outcome<Value> {
    let mut bytes = Vec::new();
    let read = match file == Path::new("-") {
        true => io::stdin().take(KEY_SET_LIMIT).read_to_end(&mut bytes),
        false => File::open(file).and_then(|it| it.take(KEY_SET_LIMIT).read_to_end(&mut bytes)),
    };
    read.map_err(|error| Failure::Usage(format!("{}: {error}", file.display())))?;
    Ok(String::from_utf8_lossy(&text_file::without_bom(&bytes)).into())
}

fn provider(text: &str) -> Result<Provider, &'static str> {
    Provider::named(text).ok_or("write github, gitlab, forgejo or other")
}

fn claim(text: &str) -> Result<(String, String), &'static str> {
    let (name, pattern) = text.split_once('=').ok_or("write NAME=PATTERN")?;
    Ok((name.to_owned(), pattern.to_owned()))
}
