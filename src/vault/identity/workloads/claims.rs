//! An ID token's claims: whether they match a workload, and what the audit log says of them.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Map, Value};

use super::workflows;
use crate::{
    protocol::{
        Result,
        ops::workloads::{Provider, Workload},
    },
    vault::call::{
        Call,
        patterns::{self, Steps},
        unknown_caller,
    },
};

/// GitHub and Forgejo run these in a repository's own name on behalf of anybody's pull request.
const RISKY_EVENTS: [&str; 2] = ["pull_request_target", "workflow_run"];

/// Each fact of an audit row, and the claims that providers keep it in.
const FACTS: [(&str, &[&str]); 8] = [
    ("repository", &["repository", "project_path"]),
    ("ref", &["ref_path", "ref"]),
    ("commit", &["sha"]),
    ("run", &["run_id", "pipeline_id"]),
    ("workflow", &["workflow_ref", "ci_config_ref_uri"]),
    ("environment", &["environment"]),
    ("actor", &["actor", "user_login"]),
    ("subject", &["sub"]),
];

#[derive(Clone, Deserialize)]
pub struct Claims(Map<String, Value>);

impl Claims {
    /// A claim with one value, as text.
    pub fn text(&self, name: &str) -> Option<String> {
        self.0.get(name).and_then(scalar)
    }

    pub(super) fn raw(&self, name: &str) -> Option<&Value> {
        self.0.get(name).filter(|value| !value.is_null())
    }

    /// Each workload with its mismatches. Anyone can send these claims, and they are matched before
    /// the token's signature is checked, so all of the workloads share one budget.
    pub async fn compare(
        &self,
        call: &Call,
        workloads: Vec<Workload>,
    ) -> Result<Vec<(Workload, Vec<String>)>> {
        let claims = self.clone();
        let compare = move || {
            let mut budget = Steps::default();
            let compared = workloads.into_iter().map(|workload| {
                claims.mismatches(&workload, &mut budget).map(|wrong| (workload, wrong))
            });
            compared.collect::<Option<_>>().ok_or_else(|| {
                unknown_caller(
                    "This ID token's claims are too long to be matched with the patterns of the \
                     key's workloads. A key admin can shorten what follows a * in those.",
                )
            })
        };
        patterns::in_turn(call, compare).await
    }

    /// How the token differs from what the workload requires. It tells only the token's own
    /// values, since any user of a shared issuer can get this far.
    fn mismatches(&self, workload: &Workload, budget: &mut Steps) -> Option<Vec<String>> {
        let mut wrong: Vec<&str> = Vec::new();
        if !self.values("aud").contains(&workload.audience) {
            wrong.push("aud");
        }
        for (name, pattern) in &workload.claims {
            // GitHub takes an environment's name in any case.
            let is_folded = workload.provider == Provider::Github && name == "environment";
            let fold =
                |text: &String| if is_folded { text.to_ascii_lowercase() } else { text.clone() };
            let alias = workflows::alias(workload.provider, name, |name| self.text(name));
            let values = Vec::from_iter(self.values(name).iter().chain(&alias).map(fold));
            let pattern = &fold(pattern);
            budget.spend(values.iter().map(|value| patterns::cost(pattern, value)).sum())?;
            if !values.iter().any(|value| patterns::matches(pattern, value)) {
                wrong.push(name);
            }
        }
        let event = self.text("event_name").unwrap_or_default();
        if RISKY_EVENTS.contains(&event.as_str()) && !workload.claims.contains_key("event_name") {
            wrong.push("event_name");
        }
        let describe = |name: &str| {
            let title = if name == "aud" { "the audience (aud)" } else { name };
            match self.values(name).join(", ") {
                none if none.is_empty() => format!("{title} is missing"),
                value => format!("{title} is {:?}", value.chars().take(200).collect::<String>()),
            }
        };
        Some(wrong.into_iter().map(describe).collect())
    }

    /// Where the job ran.
    pub fn origin(&self) -> BTreeMap<String, String> {
        let fact = |(fact, claims): (&str, &[&str])| {
            let value = claims.iter().find_map(|claim| self.text(claim))?;
            Some((fact.to_owned(), value.chars().take(300).collect()))
        };
        let is_reused = self.text("job_workflow_ref") != self.text("workflow_ref");
        let reused = is_reused.then_some(("reusable_workflow", &["job_workflow_ref"][..]));
        FACTS.into_iter().chain(reused).filter_map(fact).collect()
    }

    fn values(&self, name: &str) -> Vec<String> {
        match self.0.get(name) {
            Some(Value::Array(values)) => values.iter().filter_map(scalar).collect(),
            value => value.and_then(scalar).into_iter().collect(),
        }
    }
}

fn scalar(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}
