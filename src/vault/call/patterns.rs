//! Matching the patterns that users write, in which `*` is any text and `?` one character. A match
//! can take the pattern's length times the text's, so its cost is known, and paid, beforehand.

use wildmatch::WildMatch;

use super::Call;
use crate::protocol::Result;

/// What any match costs, in steps. A step compares two characters.
const OVERHEAD: u64 = 16;

/// Work up to this is quicker done on the spot than handed to another thread.
const TRIFLE: u64 = 20_000;

/// What one request may spend where the limits on its input are not bound enough.
const BUDGET: u64 = 50_000_000;

/// The caller has paid its [`cost`].
pub fn matches(pattern: &str, text: &str) -> bool {
    WildMatch::new(pattern).matches(text)
}

/// The most steps that [`matches`] can take. At each place in the text it may try the run of
/// characters that follows a `*`, until the run or the text ends.
pub fn cost(pattern: &str, text: &str) -> u64 {
    let longest_run = pattern.split('*').skip(1).map(str::len).max();
    let at_each_place = longest_run.map_or(0, |run| run.min(text.len() / 2) + 2);
    OVERHEAD + pattern.len() as u64 + text.len() as u64 * at_each_place as u64
}

pub fn is_a_trifle(cost: u64) -> bool {
    cost <= TRIFLE
}

/// Runs matching off the async threads, in the caller's turn. Never call it inside a change.
pub async fn in_turn<T: Send + 'static>(
    call: &Call,
    job: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    // Callers who have yet to prove who they are take turns by address.
    let lane = Some(call.lane()).filter(|lane| !lane.is_empty());
    let lane = lane.or(call.event.source.as_deref()).unwrap_or_default();
    call.vault.matching.run(lane, job).await
}

/// For a list and a text that both have a small limit.
pub async fn any_matches(call: &Call, patterns: Vec<String>, text: String) -> Result<bool> {
    let is_quick = is_a_trifle(patterns.iter().map(|pattern| cost(pattern, &text)).sum());
    let job = move || Ok(patterns.iter().any(|pattern| matches(pattern, &text)));
    if is_quick { job() } else { in_turn(call, job).await }
}

/// The steps that a request has left.
pub struct Steps(u64);

impl Default for Steps {
    fn default() -> Self {
        Self(BUDGET)
    }
}

impl Steps {
    /// `None` if it does not reach, and from then on.
    pub fn spend(&mut self, cost: u64) -> Option<()> {
        let left = self.0.checked_sub(cost);
        self.0 = left.unwrap_or(0);
        left.map(drop)
    }
}
