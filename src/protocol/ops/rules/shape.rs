//! Whether rules are well formed. Pure functions.

use std::{collections::HashSet, net::IpAddr};

use ipnet::{IpNet, Ipv4Net};

use super::{Fact, Rules};
use crate::protocol::{Error, Result};

const MOST_ENTRIES: usize = 1000;
const LONGEST_PATTERN: usize = 255;
const MOST_APPROVALS: u8 = 10;

/// The rules as they are stored: trimmed, with no entry twice, and networks in their usual form.
pub(crate) fn checked(mut rules: Rules) -> Result<Rules> {
    rules.operations.sort();
    rules.operations.dedup();
    for fact in Fact::all() {
        let patterns = rules.patterns_mut(fact);
        *patterns = tidy(fact.names().rule, patterns, |text| pattern(text, fact))?;
    }
    rules.networks = tidy("networks", &rules.networks, |text| {
        let fix = "Write an address such as 192.0.2.7, or a network such as 192.0.2.0/24.";
        network(text).map(|network| network.to_string()).ok_or(fix)
    })?;
    if rules.signatures_per_hour == Some(0) {
        let message = "Allow at least 1 signature an hour. To allow none, freeze the key.";
        return Err(Error::invalid(message).field("signatures_per_hour"));
    }
    if rules.approvals > MOST_APPROVALS {
        let message = format!("A key can require at most {MOST_APPROVALS} approvals.");
        return Err(Error::invalid(message).field("approvals"));
    }
    Ok(rules)
}

/// For the rules of a token or workload.
pub(crate) fn require_no_approvals(rules: &Rules) -> Result<()> {
    if rules.approvals > 0 {
        let message = "Only a key can require approval. Set this in the key's rules.";
        return Err(Error::invalid(message).field("approvals"));
    }
    Ok(())
}

fn tidy(
    field: &str,
    entries: &[String],
    parse: impl Fn(&str) -> Result<String, &'static str>,
) -> Result<Vec<String>> {
    if entries.len() > MOST_ENTRIES {
        return Err(
            Error::invalid(format!("{field} holds at most {MOST_ENTRIES} entries.")).field(field)
        );
    }
    let (mut kept, mut seen) = (Vec::new(), HashSet::new());
    for (place, entry) in (1..).zip(entries) {
        let entry = parse(entry.trim()).map_err(|fix| {
            Error::invalid(format!("Entry {place} of {field} is not usable. {fix}")).field(field)
        })?;
        if seen.insert(entry.clone()) {
            kept.push(entry);
        }
    }
    Ok(kept)
}

/// A pattern that could never match would refuse everything, and nobody would see why.
fn pattern(text: &str, fact: Fact) -> Result<String, &'static str> {
    if text.is_empty() || text.len() > LONGEST_PATTERN || text.contains(char::is_control) {
        return Err("A pattern is one line of 1 to 255 bytes.");
    }
    if !fact.is_free_text() && text.contains([' ', ',', '[', '{', '|']) {
        return Err("A pattern knows only * and ?. Give each choice an entry of its own.");
    }
    // The kernel makes no difference between the two.
    Ok(if fact == Fact::ModuleName { text.replace('-', "_") } else { text.to_owned() })
}

pub(crate) fn network(text: &str) -> Option<IpNet> {
    let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)).ok()?;
    // Callers' addresses are compared in their canonical form, so ::ffff:0:0/96 must be too.
    match (network, network.addr().to_canonical()) {
        (IpNet::V6(mapped), IpAddr::V4(address)) if mapped.prefix_len() >= 96 => {
            Some(Ipv4Net::new(address, mapped.prefix_len() - 96).ok()?.trunc().into())
        }
        _ => Some(network.trunc()),
    }
}
