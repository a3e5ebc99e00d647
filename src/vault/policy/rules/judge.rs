//! Judging one request by one set of rules. It reads nothing, and every refusal names its rule.

use std::net::IpAddr;

use super::Quota;
use crate::{
    protocol::{
        Code, Error, Id, Result,
        ops::{
            rules::{Rules, network},
            signing::SignOperation,
        },
    },
    vault::call::{Call, patterns},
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

impl PackageFacts<'_> {
    /// In the order of the rules that judge them.
    fn values(&self) -> [(&'static str, &str); 4] {
        let Self { name, vendor, release, arch } = *self;
        [("name", name), ("vendor", vendor), ("release", release), ("arch", arch)]
    }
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

    /// The limits on a list and on a package's fields bound its cost, so it always has a verdict.
    pub async fn judge_package(&self, call: &Call, package: &PackageFacts<'_>) -> Result<()> {
        if patterns::is_a_trifle(self.cost(package)) {
            return self.match_package(package);
        }
        let (noun, id, rules) = (self.noun, self.id.clone(), self.rules.clone());
        let values = package.values().map(|(_, value)| value.to_owned());
        let judge = move || {
            let [name, vendor, release, arch] = &values;
            let rules = RuleSet { noun, id: &id, rules: &rules };
            rules.match_package(&PackageFacts { name, vendor, release, arch })
        };
        patterns::in_turn(call, judge).await
    }

    /// The most that matching this package can cost.
    pub(super) fn cost(&self, package: &PackageFacts<'_>) -> u64 {
        let lists = self.package_rules().into_iter().zip(package.values());
        let costs = lists.flat_map(|((_, list), (_, value))| {
            list.iter().map(move |pattern| patterns::cost(pattern, value))
        });
        costs.sum()
    }

    pub(super) fn match_package(&self, package: &PackageFacts<'_>) -> Result<()> {
        for ((rule, list), (what, value)) in self.package_rules().into_iter().zip(package.values())
        {
            if !list.is_empty() && !list.iter().any(|pattern| patterns::matches(pattern, value)) {
                let found = format!("This package's {what} is \"{value}\"");
                return Err(self.refusal(rule, list, &found));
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
