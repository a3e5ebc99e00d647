//! Whether revisions that are each well signed also stand in the order in which they were signed.

use std::collections::HashMap;

use super::{Fault, Verdict};
use crate::changeset::Link;

/// `before` is the link that the first of them needs, or none if the reader may not see it.
pub fn check(verdicts: &mut [Verdict], before: Option<Link>) {
    let places: HashMap<_, _> =
        verdicts.iter().filter_map(|it| Some((it.signature?, it.revision))).collect();
    let mut nonces = HashMap::new();
    let (mut wanted, mut is_chained) = (before, false);
    for verdict in verdicts {
        if let (None, Some(link), Some(nonce)) = (&verdict.fault, verdict.link, verdict.nonce) {
            let first_use = *nonces.entry(nonce).or_insert(verdict.revision);
            verdict.fault = match link {
                _ if first_use != verdict.revision => Some(Fault::Replayed(first_use)),
                Link::Unchained if is_chained => {
                    Some(Fault::Reordered("a revision from before the chain began".into()))
                }
                Link::Unchained => None,
                _ if wanted.is_none_or(|wanted| wanted == link) => None,
                Link::First => Some(Fault::Reordered("an unsigned revision".into())),
                Link::After(signature) => Some(match places.get(&signature) {
                    Some(place) => Fault::Reordered(format!("what is now r{place}")),
                    None => Fault::Removed,
                }),
            };
            is_chained |= link != Link::Unchained;
        }
        wanted = match verdict.fault {
            Some(Fault::NoAccess) => None,
            _ => Some(verdict.signature.map_or(Link::First, Link::After)),
        };
    }
}
