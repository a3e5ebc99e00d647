//! Counts what this vault has done since it started. `health` shows the counts.

use std::time::Duration;

use crate::protocol::{
    Code, Id, KeyName, Result,
    metrics::{Counters, Histograms},
};

pub struct Metrics {
    /// Behind a bridge, any of several vaults answers a scrape. This keeps their counters apart.
    vault: Id,
    pub signatures: Counters,
    pub refusals: Counters,
    pub durations: Histograms,
}

impl Metrics {
    pub fn new() -> Result<Self> {
        let (signatures, refusals, durations) = Default::default();
        Ok(Self { vault: Id::random()?, signatures, refusals, durations })
    }

    pub fn signed(&self, key: &KeyName, operation: &str) {
        self.signatures.add_one(&[("key", key.as_str()), ("operation", operation), self.label()]);
    }

    pub fn refused(&self, operation: &str, code: Code) {
        self.refusals.add_one(&[("code", &code.name()), ("operation", operation), self.label()]);
    }

    pub fn took(&self, operation: &str, time: Duration) {
        self.durations.observe(&[("operation", operation), self.label()], time);
    }

    pub fn label(&self) -> (&str, &str) {
        ("vault", self.vault.as_str())
    }
}
