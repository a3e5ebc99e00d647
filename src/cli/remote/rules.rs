//! `chancery rules`: shows, replaces and tries out the limits on what a key, token or workload may
//! sign. `workload add` takes the same flags.

use reqwest::Method;
use serde_json::to_value;

use super::calling::{Access, ApiArgs, request};
use crate::{
    cli::Outcome,
    protocol::{
        Id, KeyName,
        ops::{rules::Rules, signing::SignOperation},
    },
};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show the rules
    Show(Subject),
    /// Replace all of the rules. With none given, remove them
    Set {
        #[command(flatten)]
        on: Subject,
        #[command(flatten)]
        rules: RuleArgs,
    },
    /// Show what rules would have made of the latest requests
    Try {
        #[command(flatten)]
        on: Subject,
        #[command(flatten)]
        rules: RuleArgs,
    },
}

#[derive(clap::Args)]
pub struct Subject {
    key: KeyName,
    /// The rules of this token of the key's, and not the key's own
    #[arg(long, value_name = "ID")]
    of_token: Option<Id>,
    /// The rules of this workload of the key's
    #[arg(long, value_name = "ID", conflicts_with = "of_token")]
    of_workload: Option<Id>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Rules")]
pub struct RuleArgs {
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    #[arg(help = format!("Any of {}, comma-separated", SignOperation::in_words()))]
    operations: Vec<SignOperation>,
    /// Patterns for a package's name, with * and ?, comma-separated
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    rpm_names: Vec<String>,
    /// A pattern for its vendor. Give it once for each
    #[arg(long, value_name = "PATTERN")]
    rpm_vendor: Vec<String>,
    /// Patterns for its release
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    rpm_releases: Vec<String>,
    /// Patterns for its architecture; src for a source package
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    rpm_arches: Vec<String>,
    /// The most signatures in any hour
    #[arg(long, value_name = "N")]
    signatures_per_hour: Option<u32>,
    /// Addresses or networks that requests may come from
    #[arg(long, value_delimiter = ',', value_name = "LIST")]
    networks: Vec<String>,
    /// How many other key admins must approve each signature. Keys only
    #[arg(long, default_value_t = 0, value_name = "N")]
    approvals: u8,
}

pub fn run(command: Command, api: &ApiArgs) -> Outcome {
    match command {
        Command::Show(on) => api.open(Access::Account)?.call(Method::GET, &on.path()),
        Command::Set { on, rules } => {
            let rules = to_value(Rules::from(rules))?;
            api.open(Access::Key(&on.key))?.send(Method::PUT, &on.path(), rules)
        }
        Command::Try { on, rules } => {
            let path = [&on.path()[..], &["try"]].concat();
            api.open(Access::Account)?.list(
                &request(Method::POST, &path, to_value(Rules::from(rules))?)?,
                &["time", "operation", "user", "source", "nevra", "signed", "rule"],
            )
        }
    }
}

impl Subject {
    fn path(&self) -> [&str; 3] {
        match (&self.of_token, &self.of_workload) {
            (Some(id), _) => ["tokens", id.as_str(), "rules"],
            (_, Some(id)) => ["workloads", id.as_str(), "rules"],
            _ => ["keys", self.key.as_str(), "rules"],
        }
    }
}

impl From<RuleArgs> for Rules {
    fn from(args: RuleArgs) -> Self {
        Self {
            operations: args.operations,
            rpm_names: args.rpm_names,
            rpm_vendors: args.rpm_vendor,
            rpm_releases: args.rpm_releases,
            rpm_arches: args.rpm_arches,
            signatures_per_hour: args.signatures_per_hour,
            networks: args.networks,
            approvals: args.approvals,
        }
    }
}
