//! Hourly limits. They are counted in the transaction that records the signatures, so they are
//! exact across instances. A signature counts for its own minute and the sixty after.

use std::collections::BTreeMap;

use sqlx::AssertSqlSafe;

use crate::{
    protocol::{Code, Error, Id, Result, Time},
    vault::db::{Sql, args},
};

const WINDOW_MINUTES: i64 = 60;

pub struct Quota {
    pub noun: &'static str,
    pub subject: Id,
    pub limit: i64,
}

impl Quota {
    pub fn refusal(&self) -> Error {
        let Self { noun, limit, .. } = self;
        let message = format!(
            "The {noun}'s rule signatures_per_hour allows {limit}, and they are used up. \
             Wait, or ask a key admin to raise it."
        );
        Error::new(Code::QuotaExceeded, message).field("signatures_per_hour")
    }
}

/// The counts for one group of signatures. All are booked at first, and the rare refused ones are
/// given back, so that a group usually costs one statement.
pub struct Ledger {
    now: Time,
    accounts: BTreeMap<Id, Account>,
}

#[derive(Default)]
struct Account {
    /// Signatures in the window that have been allowed.
    spent: i64,
    /// Signatures of this group that are booked and not yet allowed.
    booked: i64,
}

impl Ledger {
    pub async fn book(tx: &Sql, now: Time, quotas: Vec<&Quota>) -> Result<Self> {
        let mut accounts = BTreeMap::<Id, Account>::new();
        for quota in quotas {
            accounts.entry(quota.subject.clone()).or_default().booked += 1;
        }
        if accounts.is_empty() {
            return Ok(Self { now, accounts });
        }
        let mut values = args![minute(now), minute(now) - WINDOW_MINUTES];
        let mut rows = Vec::new();
        for (subject, account) in &accounts {
            values.extend(args![subject, account.booked]);
            rows.push(format!("(${}, $1, ${})", values.len() - 1, values.len()));
        }
        let statement = format!(
            "INSERT INTO counted_signatures VALUES {} ON CONFLICT (subject, minute) \
             DO UPDATE SET signatures = counted_signatures.signatures + excluded.signatures \
             RETURNING subject, signatures + (SELECT CAST(coalesce(sum(other.signatures), 0) AS BIGINT) \
             FROM counted_signatures AS other WHERE other.subject = counted_signatures.subject \
             AND other.minute >= $2 AND other.minute <> $1) AS total",
            rows.join(", "),
        );
        for row in tx.all(AssertSqlSafe(statement), values).await? {
            let account = accounts.entry(row.get("subject")?).or_default();
            account.spent = row.get::<i64>("total")? - account.booked;
        }
        Ok(Self { now, accounts })
    }

    /// The refusal for a signature that one of these limits has no room for.
    pub async fn refusal(&self, tx: &Sql, quotas: &[Quota]) -> Result<Option<Error>> {
        let is_full = |quota: &&Quota| {
            self.accounts.get(&quota.subject).is_none_or(|account| account.spent >= quota.limit)
        };
        let Some(quota) = quotas.iter().find(is_full) else { return Ok(None) };
        let query = "SELECT minute FROM counted_signatures \
            WHERE subject = $1 AND minute >= $2 AND signatures > 0 ORDER BY minute LIMIT 1";
        let current = minute(self.now);
        let oldest = tx.first(query, args![quota.subject, current - WINDOW_MINUTES]).await?;
        let oldest = oldest.map_or(Ok(current), |row| row.get("minute"))?;
        let wait = (oldest + WINDOW_MINUTES + 1) * Time::MINUTE - self.now.unix();
        Ok(Some(quota.refusal().retry_after(wait.try_into().unwrap_or(0))))
    }

    pub fn spend(&mut self, quotas: &[Quota]) {
        for quota in quotas {
            if let Some(account) = self.accounts.get_mut(&quota.subject) {
                account.spent += 1;
                account.booked -= 1;
            }
        }
    }

    /// Gives back what was booked and not spent.
    pub async fn close(self, tx: &Sql) -> Result<()> {
        let statement = "UPDATE counted_signatures SET signatures = signatures - $3 \
            WHERE subject = $1 AND minute = $2";
        for (subject, account) in self.accounts.iter().filter(|(_, it)| it.booked > 0) {
            tx.execute(statement, args![subject, minute(self.now), account.booked]).await?;
        }
        Ok(())
    }
}

fn minute(time: Time) -> i64 {
    time.unix() / Time::MINUTE
}

pub async fn sweep(sql: &Sql, now: Time) -> Result<()> {
    let statement = "DELETE FROM counted_signatures WHERE minute < $1";
    sql.execute(statement, args![minute(now) - 2 * WINDOW_MINUTES]).await.map(drop)
}
