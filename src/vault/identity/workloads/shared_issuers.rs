//! Issuers that all of their customers share. A workload must say which customer it trusts.

use std::collections::BTreeMap;

struct Shared {
    issuer: &'static str,
    /// Claims whose value only one customer's jobs can have.
    tenants: &'static [&'static str],
    /// What comes before the customer's name in `sub`. A colon follows the name.
    in_subject: &'static str,
}

const SHARED: [Shared; 1] = [Shared {
    issuer: "https://agent.buildkite.com",
    tenants: &["organization_id", "organization_slug", "pipeline_id", "cluster_id", "sub"],
    in_subject: "organization:",
}];

/// If another customer's job could match these claims, the claims that would prevent it.
pub fn lacking(issuer: &str, claims: &BTreeMap<String, String>) -> Option<String> {
    let shared = SHARED.iter().find(|shared| shared.issuer == issuer)?;
    let is_exact = |pattern: &str| !pattern.contains(['*', '?']);
    let is_pinned = |name: &&str| claims.get(*name).is_some_and(|pattern| is_exact(pattern));
    let in_subject = claims.get("sub").and_then(|sub| sub.strip_prefix(shared.in_subject));
    let in_subject = in_subject.and_then(|rest| rest.split_once(':'));
    let names_one = shared.tenants.iter().any(is_pinned)
        || in_subject.is_some_and(|(customer, _)| is_exact(customer));
    (!names_one).then(|| shared.tenants.join(", "))
}
