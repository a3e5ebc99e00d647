//! Judging one request by one set of rules. It reads nothing, and every refusal names its rule.

use std::net::IpAddr;

use super::{Disguise, Quota};
use crate::{
    protocol::{
        Code, Error, Id, Result,
        ops::{
            rules::{Fact, Rules, network},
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

/// What the vault read in one input. A fact that is there twice must pass twice.
pub type Facts = Vec<(Fact, String)>;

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

    /// The limits on a list and on an input's facts bound its cost, so it always has a verdict.
    pub async fn judge_facts(&self, call: &Call, facts: &Facts) -> Result<()> {
        if patterns::is_a_trifle(self.cost(facts)) {
            return self.match_facts(facts);
        }
        let (noun, id, rules, facts) =
            (self.noun, self.id.clone(), self.rules.clone(), facts.clone());
        let judge = move || RuleSet { noun, id: &id, rules: &rules }.match_facts(&facts);
        patterns::in_turn(call, judge).await
    }

    /// The most that matching these facts can cost.
    pub(super) fn cost(&self, facts: &Facts) -> u64 {
        let costs = facts.iter().flat_map(|(fact, value)| {
            self.rules.patterns(*fact).iter().map(move |pattern| patterns::cost(pattern, value))
        });
        costs.sum()
    }

    pub(super) fn match_facts(&self, facts: &Facts) -> Result<()> {
        for (fact, value) in facts {
            let (list, names) = (self.rules.patterns(*fact), fact.names());
            if !list.is_empty() && !list.iter().any(|pattern| patterns::matches(pattern, value)) {
                let found = format!("This {} is \"{value}\"", names.noun);
                return Err(self.refusal(names.rule, list, &found));
            }
        }
        Ok(())
    }

    /// An input whose signature can pass for another kind's is signed only where no rule would
    /// have judged that kind.
    pub fn judge_disguise(&self, disguise: Disguise) -> Result<()> {
        let evaded = disguise.evades().iter().find(|fact| !self.rules.patterns(**fact).is_empty());
        // Approvers see a package, and cannot tell what its digests are of.
        let Rules { operations, approvals, .. } = self.rules;
        let misleads = matches!(disguise, Disguise::Digests)
            && *approvals > 0
            && *operations != [SignOperation::SignIma];
        let rule = evaded.map(|fact| fact.names().rule).or(misleads.then_some("approvals"));
        let Some(rule) = rule else { return Ok(()) };
        let (cause, fix) = disguise.explained();
        let message = format!("{cause}, past the {}'s rule {rule}. {fix}.", self.noun);
        Err(Error::new(Code::RuleRefused, message).field(rule))
    }

    /// A signature over an RPM header signs a package, whichever operation made it. So data may be
    /// a header only where any package would be signed unseen.
    pub fn judge_bare_header(&self) -> Result<()> {
        let Rules { operations, approvals, .. } = self.rules;
        let no_packages = !operations.is_empty() && !operations.contains(&SignOperation::SignRpm);
        let patterns = Fact::OF_PACKAGES
            .map(|fact| (fact.names().rule, !self.rules.patterns(fact).is_empty()));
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
