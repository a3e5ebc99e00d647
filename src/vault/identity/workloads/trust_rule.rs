//! From what a key admin filled in to the issuer and claims that an ID token must have. A rule
//! that strangers' tokens could match is refused. Pure functions.

use std::collections::BTreeMap;

use serde_json::Value;

use super::{key_set, pins, shared_issuers};
use crate::{
    protocol::{
        Error, Result,
        ops::workloads::{Provider, WantedWorkload},
    },
    vault::trust_store::outbound_url,
};

const MOST_CLAIMS: usize = 20;
const LONGEST: usize = 500;

/// Checked apart from the rule, or different in every token.
const RESERVED: [&str; 6] = ["iss", "aud", "exp", "nbf", "iat", "jti"];

/// Claims that anyone with an account at the issuer can have, with any value that they like.
const COMMON: [&str; 21] = [
    "base_ref",
    "branch",
    "build_branch",
    "deployment_tier",
    "email_verified",
    "environment",
    "environment_protected",
    "event_name",
    "head_ref",
    "pipeline_slug",
    "pipeline_source",
    "project_visibility",
    "ref",
    "ref_path",
    "ref_protected",
    "ref_type",
    "repository_visibility",
    "runner_environment",
    "typ",
    "ver",
    "workflow",
];

const GITHUB: &str = "https://token.actions.githubusercontent.com";
const GITLAB: &str = "https://gitlab.com";

/// What follows a Forgejo server's address in its tokens' `iss`.
const FORGEJO_PATH: &str = "/api/actions";

pub struct TrustRule {
    pub issuer: String,
    pub jwks_url: Option<String>,
    pub jwks: Option<Value>,
    pub audience: String,
    pub claims: BTreeMap<String, String>,
}

impl TrustRule {
    pub fn of(wanted: &WantedWorkload) -> Result<Self> {
        let jwks = wanted.jwks.as_ref().map(key_set::checked).transpose()?;
        let issuer = issuer(wanted)?;
        let jwks_url =
            given(&wanted.jwks_url).map(|url| outbound_url::parse(url).map(String::from));
        let jwks_url = jwks_url.transpose().map_err(|error| error.field("jwks_url"))?;
        if jwks.is_some() && jwks_url.is_some() {
            let message = "Give the issuer's keys or their URL, not both.";
            return Err(Error::invalid(message).field("jwks_url"));
        }
        let audience = line("audience", given(&wanted.audience).unwrap_or_default())?;
        let mut claims = further_claims(&wanted.claims)?;
        match wanted.provider {
            Provider::Other => check_general(wanted, &issuer, &claims)?,
            _ => claims.extend(pins::of(wanted)?.into_iter().map(|(name, it)| (name.into(), it))),
        }
        Ok(Self { issuer, jwks_url, jwks, audience, claims })
    }
}

fn issuer(wanted: &WantedWorkload) -> Result<String> {
    let text = given(&wanted.issuer);
    match wanted.provider {
        Provider::Github => issuer_url(text.unwrap_or(GITHUB)),
        Provider::Gitlab => issuer_url(text.unwrap_or(GITLAB)),
        Provider::Forgejo => {
            let server = issuer_url(text.unwrap_or_default())?;
            Ok(format!("{}{FORGEJO_PATH}", server.trim_end_matches(FORGEJO_PATH)))
        }
        // This one is never contacted, and a cluster can call itself anything.
        Provider::Other if wanted.jwks.is_some() => {
            line("issuer", text.unwrap_or_default().trim_end_matches('/'))
        }
        Provider::Other => issuer_url(text.unwrap_or_default()),
    }
}

fn issuer_url(text: &str) -> Result<String> {
    let url = outbound_url::parse(text).map_err(|error| error.field("issuer"))?;
    if url.query().is_some() || url.fragment().is_some() || url.path().contains("/.well-known/") {
        let message = "Give the issuer as its tokens' iss claim has it, with nothing after it.";
        return Err(Error::invalid(message).field("issuer"));
    }
    Ok(url.as_str().trim_end_matches('/').to_owned())
}

fn further_claims(claims: &BTreeMap<String, String>) -> Result<BTreeMap<String, String>> {
    if claims.len() > MOST_CLAIMS {
        return Err(Error::invalid(format!("Give at most {MOST_CLAIMS} claims.")).field("claims"));
    }
    let checked = claims.iter().map(|(name, pattern)| {
        let name = line("claims", name)?;
        if RESERVED.contains(&name.as_str()) {
            let message = format!("The claim {name} is checked anyway. Leave it out.");
            return Err(Error::invalid(message).field("claims"));
        }
        Ok((name, line("claims", pattern)?))
    });
    checked.collect()
}

fn check_general(
    wanted: &WantedWorkload,
    issuer: &str,
    claims: &BTreeMap<String, String>,
) -> Result<()> {
    let has_pins = wanted.owner_id.is_some()
        || wanted.repository_id.is_some()
        || [&wanted.repository, &wanted.git_ref, &wanted.environment, &wanted.workflow]
            .into_iter()
            .any(|field| given(field).is_some());
    if has_pins || [GITHUB, GITLAB].contains(&issuer) {
        let message = "For GitHub Actions, GitLab CI or Forgejo Actions, choose that provider. \
            For any other, say everything in claims.";
        return Err(Error::invalid(message).field("provider"));
    }
    let identifies = |(name, pattern): (&String, &String)| {
        !COMMON.contains(&name.as_str()) && !pattern.contains(['*', '?'])
    };
    if let Some(tenants) = shared_issuers::lacking(issuer, claims) {
        let message = format!(
            "All customers of this issuer share it, so anybody's job could match this. Require one \
             of {tenants}, with no * or ? in its value."
        );
        return Err(Error::invalid(message).field("claims"));
    }
    if !claims.iter().any(identifies) {
        let message = "Anyone with a token from this issuer could match this. Require a claim that \
            only your jobs can have, such as sub or a project's id, with no * or ? in its value.";
        return Err(Error::invalid(message).field("claims"));
    }
    Ok(())
}

pub(super) fn given(field: &Option<String>) -> Option<&str> {
    field.as_deref().map(str::trim).filter(|text| !text.is_empty())
}

pub(super) fn line(field: &str, text: &str) -> Result<String> {
    let text = text.trim();
    if text.is_empty() || text.len() > LONGEST || text.contains(char::is_control) {
        let message = format!("Each value in {field} is one line of 1 to {LONGEST} bytes.");
        return Err(Error::invalid(message).field(field));
    }
    Ok(text.to_owned())
}
