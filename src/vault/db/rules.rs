//! The `rules` column of keys, tokens and workloads. It is null while no rule is set.

use serde::{Deserialize, Serialize};

use super::{Column, Value, json_column};
use crate::protocol::ops::rules::Rules;

#[derive(Deserialize, Serialize)]
#[serde(tag = "version")]
enum Stored {
    #[serde(rename = "1")]
    V1 { rules: Rules },
}

json_column!(Stored);

impl Column for Rules {
    const NULL: Value = Value::Text(None);

    fn to_value(&self) -> Value {
        (*self != Self::default()).then(|| Stored::V1 { rules: self.clone() }).to_value()
    }

    fn from_value(value: Value) -> Option<Self> {
        let stored = Option::<Stored>::from_value(value)?;
        Some(stored.map(|Stored::V1 { rules }| rules).unwrap_or_default())
    }
}
