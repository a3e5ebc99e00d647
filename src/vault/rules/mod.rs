//! Rules on keys, tokens and workloads, and freezing. `signing` asks here before every signature.

mod change;
mod freeze;
mod judge;
mod quota;
mod shape;
mod trial;

use serde::{Deserialize, Serialize};

pub use change::store_for_key;
pub use judge::{Held, PackageFacts};
pub use quota::{Ledger, Quota, sweep};
pub use shape::{checked, require_no_approvals};

use super::{
    db::{Row, json_column},
    dispatch::{Handler, handler},
    unattended::MasterWrap,
};
use crate::protocol::{
    Result, Time,
    ops::rules::{FreezeKey, GetKeyGuards, GetRules, Rules, SetRules, TryRules, UnfreezeKey},
};

pub(super) const OPERATIONS: &[Handler] = &[
    handler::<FreezeKey>(),
    handler::<GetKeyGuards>(),
    handler::<GetRules>(),
    handler::<SetRules>(),
    handler::<TryRules>(),
    handler::<UnfreezeKey>(),
];

/// The part of a key's row that holds it back. Saving a key leaves it as it is.
#[derive(Clone, Default)]
pub struct Guards {
    pub rules: Rules,
    pub frozen: Option<Time>,
    pub unattended: Option<MasterWrap>,
}

impl Guards {
    /// Reads a row that has the columns of `keys.*`.
    pub fn read(row: &Row) -> Result<Self> {
        Ok(Self {
            rules: read(row)?,
            frozen: row.get("frozen")?,
            unattended: row.get("unattended")?,
        })
    }
}

#[derive(Deserialize, Serialize)]
#[serde(tag = "version")]
pub enum Stored {
    #[serde(rename = "1")]
    V1 { rules: Rules },
}
json_column!(Stored);

/// Reads a row's `rules` column.
pub fn read(row: &Row) -> Result<Rules> {
    Ok(row.get::<Option<Stored>>("rules")?.map(|Stored::V1 { rules }| rules).unwrap_or_default())
}

/// The value for a `rules` column.
pub fn stored(rules: &Rules) -> Option<Stored> {
    (*rules != Rules::default()).then(|| Stored::V1 { rules: rules.clone() })
}
