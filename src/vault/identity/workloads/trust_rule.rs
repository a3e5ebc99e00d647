//! From what a key admin filled in to the issuer and claims that an ID token must have. A rule
//! that strangers' tokens could match is refused. Pure functions.

use std::collections::BTreeMap;

use crate::{
    protocol::{
        Error, Result,
        ops::workloads::{NumericId, Provider, WantedWorkload},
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

/// Issuers that all of their customers share, and the claims that say which customer a job is of.
const SHARED: [(&str, &[&str]); 1] = [(
    "https://agent.buildkite.com",
    &["organization_id", "organization_slug", "pipeline_id", "sub"],
)];

/// What a provider calls things.
struct Names {
    issuer: &'static str,
    owner_id: &'static str,
    repository_id: &'static str,
    git_ref: &'static str,
    workflow: &'static str,
    /// What comes before the workflow's file in that claim. No ref can contain it.
    before_file: &'static str,
}

const GITHUB: Names = Names {
    issuer: "https://token.actions.githubusercontent.com",
    owner_id: "repository_owner_id",
    repository_id: "repository_id",
    git_ref: "ref",
    workflow: "workflow_ref",
    before_file: "/.github/workflows/",
};

const GITLAB: Names = Names {
    issuer: "https://gitlab.com",
    owner_id: "namespace_id",
    repository_id: "project_id",
    git_ref: "ref_path",
    workflow: "ci_config_ref_uri",
    before_file: "//",
};

pub struct TrustRule {
    pub issuer: String,
    pub jwks_url: Option<String>,
    pub audience: String,
    pub claims: BTreeMap<String, String>,
}

impl TrustRule {
    pub fn of(wanted: &WantedWorkload) -> Result<Self> {
        let names = match wanted.provider {
            Provider::Github => Some(&GITHUB),
            Provider::Gitlab => Some(&GITLAB),
            Provider::Other => None,
        };
        let issuer = given(&wanted.issuer).or(names.map(|names| names.issuer));
        let issuer = checked_issuer(issuer.unwrap_or_default())?;
        let jwks_url =
            given(&wanted.jwks_url).map(|url| outbound_url::parse(url).map(String::from));
        let jwks_url = jwks_url.transpose().map_err(|error| error.field("jwks_url"))?;
        let audience = line("audience", given(&wanted.audience).unwrap_or_default())?;
        let mut claims = further_claims(&wanted.claims)?;
        match names {
            Some(names) => claims.extend(pinned(wanted, names)?),
            None => check_general(wanted, &issuer, &claims)?,
        }
        Ok(Self { issuer, jwks_url, audience, claims })
    }
}

fn checked_issuer(text: &str) -> Result<String> {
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

fn pinned(wanted: &WantedWorkload, names: &Names) -> Result<Vec<(String, String)>> {
    let mut claims = vec![
        (names.owner_id, numeric("owner_id", wanted.owner_id.as_ref())?),
        (names.repository_id, numeric("repository_id", wanted.repository_id.as_ref())?),
    ];
    if let Some(git_ref) = given(&wanted.git_ref) {
        if !git_ref.starts_with("refs/") {
            let message = "Write the whole ref, such as refs/heads/main or refs/tags/v*.";
            return Err(Error::invalid(message).field("ref"));
        }
        claims.push((names.git_ref, line("ref", git_ref)?));
    }
    if let Some(environment) = given(&wanted.environment) {
        claims.push(("environment", line("environment", environment)?));
    }
    if let Some(file) = given(&wanted.workflow) {
        let file = file.trim_start_matches('/');
        let file = file.strip_prefix(names.before_file.trim_start_matches('/')).unwrap_or(file);
        if file.contains(['@', '*', '?']) || !(file.ends_with(".yml") || file.ends_with(".yaml")) {
            let message = "Give the workflow's file, such as release.yml or .gitlab-ci.yml.";
            return Err(Error::invalid(message).field("workflow"));
        }
        let file = line("workflow", file)?;
        claims.push((names.workflow, format!("*{}{file}@refs/*", names.before_file)));
    }
    if let Some((name, _)) = claims.iter().find(|(name, _)| wanted.claims.contains_key(*name)) {
        let message = format!("The claim {name} has a field of its own. Give it once.");
        return Err(Error::invalid(message).field("claims"));
    }
    Ok(claims.into_iter().map(|(name, pattern)| (name.to_owned(), pattern)).collect())
}

fn check_general(
    wanted: &WantedWorkload,
    issuer: &str,
    claims: &BTreeMap<String, String>,
) -> Result<()> {
    let has_pins = wanted.owner_id.is_some()
        || wanted.repository_id.is_some()
        || [&wanted.git_ref, &wanted.environment, &wanted.workflow]
            .into_iter()
            .any(|field| given(field).is_some());
    if has_pins || [GITHUB.issuer, GITLAB.issuer].contains(&issuer) {
        let message = "For GitHub Actions or GitLab CI, choose that provider. \
            For any other, say everything in claims.";
        return Err(Error::invalid(message).field("provider"));
    }
    let identifies = |(name, pattern): (&String, &String)| {
        !COMMON.contains(&name.as_str()) && !pattern.contains(['*', '?'])
    };
    let exact = |name: &&str| claims.get_key_value(*name).is_some_and(identifies);
    if let Some((_, tenants)) = SHARED.iter().find(|(shared, _)| *shared == issuer)
        && !tenants.iter().any(exact)
    {
        let message = format!(
            "All customers of this issuer share it, so anybody's job could match this. Require one \
             of {}, with no * or ? in its value.",
            tenants.join(", "),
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

fn given(field: &Option<String>) -> Option<&str> {
    field.as_deref().map(str::trim).filter(|text| !text.is_empty())
}

fn line(field: &str, text: &str) -> Result<String> {
    let text = text.trim();
    if text.is_empty() || text.len() > LONGEST || text.contains(char::is_control) {
        let message = format!("Each value in {field} is one line of 1 to {LONGEST} bytes.");
        return Err(Error::invalid(message).field(field));
    }
    Ok(text.to_owned())
}
