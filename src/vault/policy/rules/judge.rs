//! Judging one request by one set of rules. Pure functions; every refusal names its rule.

use std::net::IpAddr;

use wildmatch::WildMatch;

use super::Quota;
use crate::protocol::{
    Code, Error, Id, Result,
    ops::{
        rules::{Rules, network},
        signing::SignOperation,
    },
};

/// How many of a rule's entries a refusal quotes.
const QUOTED: usize = 5;

/// Rules, and what they are on.
#[derive(Clone, Copy)]
pub struct RuleSet<'a> {
    /// `key`, `token` or `workload`.
    pub noun: &'static str,
    pub id: &'a Id,
    pub rules: &'a Rules,
}

pub struct PackageFacts<'a> {
    pub name: &'a str,
    pub vendor: &'a str,
    pub release: &'a str,
    pub arch: &'a str,
}

impl RuleSet<'_> {
    /// What can be judged before any upload.
    pub fn judge_request(&self, operation: SignOperation, source: Option<IpAddr>) -> Result<()> {
        let Rules { operations, networks, .. } = self.rules;
        if !operations.is_empty() && !operations.contains(&operation) {
            return Err(self.refusal("operations", operations, &format!("This is {operation}")));
        }
        let source = source.map(|address| address.to_canonical());
        let holds = |text: &String| network(text).zip(source).is_some_and(|(n, a)| n.contains(&a));
        if !networks.is_empty() && !networks.iter().any(holds) {
            let source = source.map_or("an unknown address".to_owned(), |it| it.to_string());
            return Err(self.refusal("networks", networks, &format!("This comes from {source}")));
        }
        Ok(())
    }

    pub fn judge_package(&self, package: &PackageFacts<'_>) -> Result<()> {
        let PackageFacts { name, vendor, release, arch } = *package;
        let values = [("name", name), ("vendor", vendor), ("release", release), ("arch", arch)];
        for ((rule, patterns), (what, value)) in self.package_rules().into_iter().zip(values) {
            if !patterns.is_empty() && !patterns.iter().any(|it| WildMatch::new(it).matches(value))
            {
                let found = format!("This package's {what} is \"{value}\"");
                return Err(self.refusal(rule, patterns, &found));
            }
        }
        Ok(())
    }

    /// A signature over an RPM header signs a package, whichever operation made it. So data may be
    /// a header only where any package would be signed unseen.
    pub fn judge_bare_header(&self) -> Result<()> {
        let Rules { operations, approvals, .. } = self.rules;
        let no_packages = !operations.is_empty() && !operations.contains(&SignOperation::SignRpm);
        let patterns = self.package_rules().map(|(rule, patterns)| (rule, !patterns.is_empty()));
        let others = [("operations", no_packages), ("approvals", *approvals > 0)];
        let Some((rule, _)) = patterns.into_iter().chain(others).find(|(_, set)| *set) else {
            return Ok(());
        };
        let message = format!(
            "This data is an RPM header, and its signature would sign a package past the {}'s rule \
             {rule}. Sign packages with sign-rpm.",
            self.noun,
        );
        Err(Error::new(Code::RuleRefused, message).field(rule))
    }

    pub fn quota(&self) -> Option<Quota> {
        let limit = self.rules.signatures_per_hour?.into();
        Some(Quota { noun: self.noun, subject: self.id.clone(), limit })
    }

    fn package_rules(&self) -> [(&'static str, &Vec<String>); 4] {
        [
            ("rpm_names", &self.rules.rpm_names),
            ("rpm_vendors", &self.rules.rpm_vendors),
            ("rpm_releases", &self.rules.rpm_releases),
            ("rpm_arches", &self.rules.rpm_arches),
        ]
    }

    fn refusal(&self, rule: &str, allowed: &[impl ToString], found: &str) -> Error {
        let mut quoted: Vec<_> = allowed.iter().take(QUOTED).map(ToString::to_string).collect();
        if allowed.len() > QUOTED {
            quoted.push(format!("and {} more", allowed.len() - QUOTED));
        }
        let message = format!(
            "{found}, but the {}'s rule {rule} allows only {}. A key admin can change the rule.",
            self.noun,
            quoted.join(", "),
        );
        Error::new(Code::RuleRefused, message).field(rule)
    }
}
