//! `chancery rules`: shows, changes and tries out the limits on what a key, token or workload may
//! sign. `workload add` takes the same flags.

use reqwest::Method;
use serde_json::{Map, Value, from_value, to_value};

use super::calling::{Access, Api, ApiArgs, failure, request};
use crate::{
    cli::{Failure, Outcome, terminal::answers},
    client::{Error, Request},
    protocol::{
        Code, Id, KeyName,
        ops::{
            rules::{Fact, Rules},
            signing::SignOperation,
        },
        typed::list::List,
    },
    trust::printable,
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
        /// Do not ask before removing a rule
        #[arg(long)]
        yes: bool,
    },
    /// Change the rules that are given, and keep the others
    Change {
        #[command(flatten)]
        on: Subject,
        #[command(flatten)]
        rules: RuleArgs,
        /// Rules to remove, by the names that `rules show` gives them, comma-separated
        #[arg(long, value_name = "LIST")]
        remove: Vec<List<String>>,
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
    #[arg(long, value_name = "LIST")]
    #[arg(help = format!("Any of {}, comma-separated", SignOperation::in_words()))]
    operations: Vec<List<SignOperation>>,
    /// Patterns for a package's name, with * and ?, comma-separated
    #[arg(long, value_name = "LIST")]
    rpm_names: Vec<List<String>>,
    /// A pattern for its vendor. Give it once for each
    #[arg(long, value_name = "PATTERN")]
    rpm_vendor: Vec<String>,
    /// Patterns for its release
    #[arg(long, value_name = "LIST")]
    rpm_releases: Vec<List<String>>,
    /// Patterns for its architecture; src for a source package
    #[arg(long, value_name = "LIST")]
    rpm_arches: Vec<List<String>>,
    /// Patterns for a kernel module's name
    #[arg(long, value_name = "LIST")]
    module_names: Vec<List<String>>,
    /// Any of efi, uki and windows
    #[arg(long, value_name = "LIST")]
    pe_types: Vec<List<String>>,
    /// Patterns for such a program's architecture, such as x86_64
    #[arg(long, value_name = "LIST")]
    pe_arches: Vec<List<String>>,
    /// Patterns for an image's repository, with its registry
    #[arg(long, value_name = "LIST")]
    image_repositories: Vec<List<String>>,
    /// Patterns for the refs that an ostree commit is bound to
    #[arg(long, value_name = "LIST")]
    ostree_refs: Vec<List<String>>,
    /// The most signatures in any hour
    #[arg(long, value_name = "N")]
    signatures_per_hour: Option<u32>,
    /// Addresses or networks that requests may come from
    #[arg(long, value_name = "LIST")]
    networks: Vec<List<String>>,
    /// How many other key admins must approve each signature. Keys only
    #[arg(long, value_name = "N")]
    approvals: Option<u8>,
}

pub fn run(command: Command, api: &ApiArgs) -> Outcome {
    match command {
        Command::Show(on) => api.open(Access::Account)?.call(Method::GET, &on.path()),
        Command::Set { on, rules, yes } => {
            let (api, new) = (api.open(Access::Key(&on.key))?, Rules::from(rules));
            confirm_removals(&on.current(&api)?, &new, yes)?;
            api.send(Method::PUT, &on.path(), to_value(new)?)
        }
        Command::Change { on, rules, remove } => {
            let changes = changes(rules, &List::joined(remove))?;
            change(&api.open(Access::Key(&on.key))?, &on, &changes)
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

/// The server refuses if somebody else changed the rules meanwhile. Their change is then kept too.
fn change(api: &Api, on: &Subject, changes: &Map<String, Value>) -> Outcome {
    let mut current = on.current(api)?;
    loop {
        let mut body = fields(&current)?;
        body.extend(changes.clone());
        body.insert("replaces".into(), to_value(&current)?);
        let error = match api.connection.json(&request(Method::PUT, &on.path(), body.into())?) {
            Ok(rules) => return api.print(&rules),
            Err(error) => error,
        };
        let was = current.clone();
        if matches!(&error, Error::Refused(problem) if problem.is(&[Code::Conflict])) {
            current = on.current(api)?;
        }
        if current == was {
            return Err(failure(error));
        }
    }
}

/// Says which rules would go. With no terminal it goes on, as scripts expect.
fn confirm_removals(old: &Rules, new: &Rules, yes: bool) -> Outcome {
    let (mut removed, kept) = (old.listed(), new.listed());
    removed.retain(|(rule, _)| kept.iter().all(|(other, _)| other != rule));
    for (rule, value) in &removed {
        eprintln!("This removes the rule {rule}: {}", printable(value));
    }
    if removed.is_empty() || yes || !answers::is_attended() {
        return Ok(());
    }
    let answer = answers::ask("`chancery rules change` would keep them. Go on? [y/N] ")?;
    match answer.unwrap_or_default().to_lowercase().as_str() {
        "y" | "yes" => Ok(()),
        _ => Err(Failure::Failed("nothing was changed".into())),
    }
}

/// The fields that are given, and the empty values of those to remove.
fn changes(given: RuleArgs, remove: &[String]) -> Outcome<Map<String, Value>> {
    let (sets_approvals, mut empty) = (given.approvals.is_some(), fields(&Rules::default())?);
    empty.extend(Fact::all().map(|fact| (fact.names().rule.to_owned(), Value::Array(vec![]))));
    let mut changes = fields(&given.into())?;
    changes.retain(|rule, value| {
        empty.get(rule) != Some(value) || sets_approvals && rule == "approvals"
    });
    for rule in remove.iter().map(|rule| rule.replace('-', "_")) {
        let Some(value) = empty.get(&rule) else {
            let known = empty.keys().map(String::as_str).collect::<Vec<_>>().join(", ");
            return Err(Failure::Usage(format!("there is no rule {rule}; choose from {known}")));
        };
        if changes.insert(rule.clone(), value.clone()).is_some_and(|given| given != *value) {
            return Err(Failure::Usage(format!("the rule {rule} is both given and removed")));
        }
    }
    if changes.is_empty() {
        return Err(Failure::Usage("give a rule to change, or --remove".into()));
    }
    Ok(changes)
}

fn fields(rules: &Rules) -> Outcome<Map<String, Value>> {
    Ok(from_value(to_value(rules)?)?)
}

impl Subject {
    fn current(&self, api: &Api) -> Outcome<Rules> {
        Ok(from_value(api.fetch(&Request::api(Method::GET, &self.path()))?)?)
    }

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
            operations: List::joined(args.operations),
            rpm_names: List::joined(args.rpm_names),
            rpm_vendors: args.rpm_vendor,
            rpm_releases: List::joined(args.rpm_releases),
            rpm_arches: List::joined(args.rpm_arches),
            module_names: List::joined(args.module_names),
            pe_types: List::joined(args.pe_types),
            pe_arches: List::joined(args.pe_arches),
            image_repositories: List::joined(args.image_repositories),
            ostree_refs: List::joined(args.ostree_refs),
            signatures_per_hour: args.signatures_per_hour,
            networks: List::joined(args.networks),
            approvals: args.approvals.unwrap_or(0),
        }
    }
}
