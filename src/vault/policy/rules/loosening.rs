//! Whether one set of rules is looser than another. Comparing patterns can take long, so it has a
//! budget, and is done before the change begins.

use std::collections::HashSet;

use crate::{
    protocol::{
        Result,
        ops::rules::{Fact, Ruled, Rules, network},
    },
    vault::call::{
        Call,
        patterns::{self, Steps},
    },
};

/// What is known of some new rules.
pub struct Comparison {
    no_looser_than: Option<Rules>,
}

impl Comparison {
    /// `old` are the key's rules. Nothing is compared unless the answer will be needed.
    pub async fn of(call: &Call, on: &Ruled, old: &Rules, new: &Rules) -> Result<Self> {
        if !matches!(on, Ruled::Key(_)) || old.approvals == 0 {
            return Ok(Self { no_looser_than: None });
        }
        let (old, new) = (old.clone(), new.clone());
        let compare = move || Ok(Self { no_looser_than: (!loosens(&old, &new)).then_some(old) });
        patterns::in_turn(call, compare).await
    }

    /// Whether the new rules might allow something that `old` refuses. If `old` is not what they
    /// were compared with, because it has changed since, they might.
    pub fn may_loosen(&self, old: &Rules) -> bool {
        self.no_looser_than.as_ref() != Some(old)
    }
}

/// In doubt, they do.
fn loosens(old: &Rules, new: &Rules) -> bool {
    let hourly = |rules: &Rules| rules.signatures_per_hour.map_or(u64::MAX, u64::from);
    let networks = |rules: &Rules| Vec::from_iter(rules.networks.iter().map(|it| network(it)));
    let (old_networks, budget) = (networks(old), &mut Steps::default());
    new.approvals < old.approvals
        || hourly(new) > hourly(old)
        || widens(&old.operations, &new.operations, |new| old.operations.contains(new))
        || widens(&old_networks, &networks(new), |new| {
            new.is_some_and(|new| old_networks.iter().flatten().any(|old| old.contains(&new)))
        })
        || Fact::all().any(|fact| widens_patterns(old.patterns(fact), new.patterns(fact), budget))
}

fn widens<T>(old: &[T], new: &[T], is_covered: impl FnMut(&T) -> bool) -> bool {
    !old.is_empty() && (new.is_empty() || !new.iter().all(is_covered))
}

/// Entries that stay cost nothing, so that removing one from a long list needs no approval.
fn widens_patterns(old: &[String], new: &[String], budget: &mut Steps) -> bool {
    let kept: HashSet<&String> = old.iter().collect();
    let wild = Vec::from_iter(old.iter().filter(|pattern| pattern.contains(['*', '?'])));
    widens(old, new, |new| kept.contains(new) || wild.iter().any(|old| covers(old, new, budget)))
}

fn covers(old: &str, new: &str, budget: &mut Steps) -> bool {
    budget.spend(patterns::cost(old, new)).is_some()
        // A new wildcard must fall inside an old `*`, so it is hidden from every old `?`.
        && (!old.contains('?') || !new.contains('*'))
        && patterns::matches(old, new)
}
