//! Rules on keys, tokens and workloads: setting them, trying them, and judging a request by them.

mod change;
mod disguise;
mod judge;
mod loosening;
mod quota;
mod trial;

pub use change::{Target, store_for_key};
pub use disguise::Disguise;
pub use judge::{Facts, RuleSet};
pub use quota::{Ledger, Quota, sweep};

use crate::{
    protocol::ops::rules::{GetRules, ReplaceRules, SetRules, TryRules},
    vault::call::{Handler, handler},
};

pub(super) static OPERATIONS: &[Handler] = &[
    handler::<GetRules>(),
    handler::<ReplaceRules>(),
    handler::<SetRules>(),
    handler::<TryRules>(),
];
