//! Whether one set of rules is looser than another. Pure functions.

use wildmatch::WildMatch;

use crate::protocol::ops::rules::{Rules, network};

/// Whether `new` might allow something that `old` refuses. In doubt, it does.
pub fn loosens(old: &Rules, new: &Rules) -> bool {
    let glob = |old: &String, new: &String| {
        // A new wildcard must fall inside an old `*`, so it is hidden from every old `?`.
        old == new || (!old.contains('?') || !new.contains('*')) && WildMatch::new(old).matches(new)
    };
    let inside = |old: &String, new: &String| {
        network(old).zip(network(new)).is_some_and(|(old, new)| old.contains(&new))
    };
    let hourly = |rules: &Rules| rules.signatures_per_hour.map_or(u64::MAX, u64::from);
    new.approvals < old.approvals
        || hourly(new) > hourly(old)
        || widens(&old.operations, &new.operations, PartialEq::eq)
        || widens(&old.rpm_names, &new.rpm_names, glob)
        || widens(&old.rpm_vendors, &new.rpm_vendors, glob)
        || widens(&old.rpm_releases, &new.rpm_releases, glob)
        || widens(&old.rpm_arches, &new.rpm_arches, glob)
        || widens(&old.networks, &new.networks, inside)
}

fn widens<T>(old: &[T], new: &[T], covers: impl Fn(&T, &T) -> bool) -> bool {
    let is_covered = |new| old.iter().any(|old| covers(old, new));
    !old.is_empty() && (new.is_empty() || !new.iter().all(is_covered))
}
