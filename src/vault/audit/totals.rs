//! What is kept beside the log so that nobody has to scan it: how many signatures each key made on
//! each day, and when each token was last used.

use std::collections::{BTreeMap, BTreeSet};

use super::days;
use crate::{
    protocol::{Id, Result, Time},
    vault::db::{Sql, args},
};

/// More signatures than any day can see. A larger count was edited, and adding to it could overflow.
pub(in crate::vault) const MOST_IN_A_DAY: i64 = 1_000_000_000_000;

/// The totals of one group of rows.
#[derive(Default)]
pub struct Totals {
    signatures: BTreeMap<(i64, Id), i64>,
    tokens: BTreeSet<(Time, Id)>,
}

impl Totals {
    pub fn count(&mut self, time: Time, key: Option<Id>, token: Option<Id>) {
        self.tokens.extend(token.map(|token| (time, token)));
        if let Some(key) = key {
            *self.signatures.entry((days::of(time), key)).or_default() += 1;
        }
    }

    pub async fn store(self, tx: &Sql) -> Result<()> {
        for (time, token) in self.tokens {
            tx.execute("UPDATE tokens SET last_used = $1 WHERE id = $2", args![time, token])
                .await?;
        }
        for ((day, key), count) in self.signatures {
            let statement = "INSERT INTO daily_signatures VALUES ($1, $2, $3) \
                ON CONFLICT (day, key_id) \
                DO UPDATE SET signatures = daily_signatures.signatures + excluded.signatures \
                WHERE daily_signatures.signatures < $4";
            tx.execute(statement, args![day, key, count, MOST_IN_A_DAY]).await?;
            let statement = "INSERT INTO daily_totals VALUES ($1, $2) ON CONFLICT (day) \
                DO UPDATE SET signatures = daily_totals.signatures + excluded.signatures \
                WHERE daily_totals.signatures < $3";
            tx.execute(statement, args![day, count, MOST_IN_A_DAY]).await?;
        }
        Ok(())
    }
}
