//! Pinning a workflow: from the file that a key admin names to a claim and its pattern, and the
//! other ways in which a token can name that same file. Pure functions.

use crate::protocol::{Error, Result, ops::workloads::Provider};

/// What comes before a workflow's file in a claim. No ref can contain these.
const GITHUB: &str = "/.github/workflows/";
const FORGEJO: &str = "/.forgejo/workflows/";
const GITLAB: &str = "//";

/// Forgejo runs the workflows of the first of these that a commit has.
const OF_FORGEJO: [&str; 3] = [FORGEJO, "/.gitea/workflows/", GITHUB];

/// The workflow that the run started with.
const CALLER: &str = "workflow_ref";
/// The workflow that the job is written in, which differs if that is a reusable one.
const CALLED: &str = "job_workflow_ref";

pub(super) fn pin(provider: Provider, typed: &str) -> Result<(&'static str, String)> {
    let path = format!("/{}", typed.trim_start_matches("./").trim_start_matches('/'));
    let (claim, directory, spellings) = match provider {
        Provider::Gitlab => ("ci_config_ref_uri", GITLAB, &[][..]),
        Provider::Forgejo => (CALLER, FORGEJO, &OF_FORGEJO[..]),
        Provider::Github | Provider::Other => (CALLER, GITHUB, &[GITHUB][..]),
    };
    if let Some((repository, file)) = path.split_once(GITHUB)
        && provider == Provider::Github
        && !repository.is_empty()
    {
        return reusable(repository.trim_start_matches('/'), file);
    }
    let file = spellings.iter().find_map(|directory| path.strip_prefix(directory));
    let file = file.unwrap_or(path.trim_start_matches('/'));
    if !is_file(file) || provider != Provider::Gitlab && file.contains('/') {
        return Err(refused("Give the workflow's file, such as release.yml or .gitlab-ci.yml."));
    }
    Ok((claim, format!("*{directory}{file}@refs/*")))
}

/// As it is written after `uses:`. With no version, any branch or tag will do.
fn reusable(repository: &str, versioned: &str) -> Result<(&'static str, String)> {
    let (file, version) = versioned.split_once('@').unwrap_or((versioned, "refs/*"));
    let is_repository = repository.split('/').count() == 2 && !repository.contains(['*', '?']);
    if !is_repository || !is_file(file) || version.is_empty() {
        return Err(refused(
            "Write a reusable workflow as its callers do: OWNER/REPO/.github/workflows/sign.yml@v1.",
        ));
    }
    Ok((CALLED, format!("{repository}{GITHUB}{file}@{version}")))
}

/// Another value that a claim may be taken to have. `claim` gives the token's own.
pub(super) fn alias(
    provider: Provider,
    name: &str,
    claim: impl Fn(&str) -> Option<String>,
) -> Option<String> {
    match (provider, name) {
        // Callers name a branch or tag without `refs/…/`. That must not pass for a ref or a commit.
        (Provider::Github, CALLED) => {
            let called = claim(CALLED)?;
            let (file, version) = called.split_once('@')?;
            let short =
                version.strip_prefix("refs/tags/").or(version.strip_prefix("refs/heads/"))?;
            let is_commit = short.len() >= 40 && short.bytes().all(|it| it.is_ascii_hexdigit());
            (!short.starts_with("refs/") && !is_commit).then(|| format!("{file}@{short}"))
        }
        (Provider::Forgejo, CALLER) => {
            let caller = claim(CALLER)?;
            let (repository, file) = OF_FORGEJO.iter().find_map(|it| caller.split_once(it))?;
            Some(format!("{repository}{FORGEJO}{file}"))
        }
        _ => None,
    }
}

fn is_file(name: &str) -> bool {
    !name.contains(['@', '*', '?']) && (name.ends_with(".yml") || name.ends_with(".yaml"))
}

fn refused(message: &str) -> Error {
    Error::invalid(message).field("workflow")
}
