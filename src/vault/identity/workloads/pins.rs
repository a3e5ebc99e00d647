//! The claims that the fields of a provider's form stand for. Pure functions.

use super::{
    trust_rule::{given, line},
    workflows,
};
use crate::protocol::{
    Error, Result,
    ops::workloads::{NumericId, Provider, WantedWorkload},
};

type Pins = Vec<(&'static str, String)>;

/// For any provider but `other`.
pub(super) fn of(wanted: &WantedWorkload) -> Result<Pins> {
    let mut claims = repository(wanted)?;
    if let Some(git_ref) = given(&wanted.git_ref) {
        if !git_ref.starts_with("refs/") {
            let message = "Write the whole ref, such as refs/heads/main or refs/tags/v*.";
            return Err(Error::invalid(message).field("ref"));
        }
        let name = if wanted.provider == Provider::Gitlab { "ref_path" } else { "ref" };
        claims.push((name, line("ref", git_ref)?));
    }
    if let Some(environment) = given(&wanted.environment) {
        if wanted.provider == Provider::Forgejo {
            let message = "Forgejo's ID tokens name no environment. Pin a ref or a workflow.";
            return Err(Error::invalid(message).field("environment"));
        }
        claims.push(("environment", line("environment", environment)?));
    }
    if let Some(workflow) = given(&wanted.workflow) {
        claims.push(workflows::pin(wanted.provider, &line("workflow", workflow)?)?);
    }
    if let Some((name, _)) = claims.iter().find(|(name, _)| wanted.claims.contains_key(*name)) {
        let message = format!("The claim {name} has a field of its own. Give it once.");
        return Err(Error::invalid(message).field("claims"));
    }
    Ok(claims)
}

fn repository(wanted: &WantedWorkload) -> Result<Pins> {
    let refused = |message| Err(Error::invalid(message).field("repository"));
    let is_forgejo = wanted.provider == Provider::Forgejo;
    let mut claims = match given(&wanted.repository) {
        None => Vec::new(),
        Some(_) if !is_forgejo => {
            return refused("Only Forgejo takes a repository's name. Give its numeric ids.");
        }
        Some(name) if !is_owner_and_name(name) => {
            return refused("Write the repository as OWNER/NAME, with no * or ?.");
        }
        Some(name) => vec![("repository", line("repository", name)?)],
    };
    // The first releases of Forgejo that had ID tokens put no ids in them.
    if is_forgejo && wanted.owner_id.is_none() && wanted.repository_id.is_none() {
        if claims.is_empty() {
            return refused("Give owner_id and repository_id, or else the repository's name.");
        }
        return Ok(claims);
    }
    let (owner, repository) = match wanted.provider {
        Provider::Gitlab => ("namespace_id", "project_id"),
        _ => ("repository_owner_id", "repository_id"),
    };
    claims.push((owner, numeric("owner_id", wanted.owner_id.as_ref())?));
    claims.push((repository, numeric("repository_id", wanted.repository_id.as_ref())?));
    Ok(claims)
}

fn is_owner_and_name(text: &str) -> bool {
    let is_name = |part: &str| !part.is_empty() && !part.contains(['/', ':', '*', '?', ' ']);
    text.split_once('/').is_some_and(|(owner, name)| is_name(owner) && is_name(name))
}

fn numeric(field: &str, id: Option<&NumericId>) -> Result<String> {
    let number = match id {
        Some(NumericId::Number(number)) => Some(*number),
        Some(NumericId::Text(text)) => text.trim().parse().ok(),
        None => None,
    };
    let message = format!(
        "Give {field} as a number. A name would not do: somebody else can take it over later."
    );
    number.map(|number| number.to_string()).ok_or_else(|| Error::invalid(message).field(field))
}
