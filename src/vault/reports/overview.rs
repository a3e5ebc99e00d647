//! The front page's figures. They come from running totals and indexes, never from the audit log.

use std::collections::BTreeMap;

use crate::{
    protocol::{
        Result, Time,
        ops::overview::{
            DayOfSignatures, ExpiringKey, ExpiringToken, GetOverview, LoneKey, Overview,
        },
    },
    vault::{
        audit::MOST_IN_A_DAY,
        call::{Access, Call, Perform},
        db::{Row, Value, args},
        keys::names,
    },
};

const DAYS: i64 = 30;
const WARN_AHEAD: i64 = 30 * Time::DAY;
const WARN_AFTER: i64 = 7 * Time::DAY;

/// The query for an admin, and the one for the user whose id is its last value.
type Queries = (&'static str, &'static str);

/// `$own` narrows the query to the user's keys, between its start and its end.
macro_rules! narrowed {
    ($start:literal, $own:literal, $end:literal) => {
        (concat!($start, " ", $end), concat!($start, " AND ", $own, " ", $end))
    };
}

impl Perform for GetOverview {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Overview> {
        let days = days(call).await?;
        let ever = (
            "SELECT day FROM daily_totals LIMIT 1",
            "SELECT day FROM daily_signatures \
             WHERE key_id IN (SELECT key_id FROM grants WHERE user_id = $1) LIMIT 1",
        );
        Ok(Overview {
            has_signed: days.iter().any(|day| day.signatures > 0)
                || !select(call, ever, args![], |_| Ok(())).await?.is_empty(),
            days,
            expiring_keys: expiring_keys(call).await?,
            expiring_tokens: expiring_tokens(call).await?,
            lone_keys: lone_keys(call).await?,
            passed_names: names::passed(call.db(), &call.actor()?.id, call.now).await?,
        })
    }
}

async fn days(call: &Call) -> Result<Vec<DayOfSignatures>> {
    // A count that cannot be is passed over here, and named when the audit log is verified.
    let queries = (
        "SELECT day, signatures FROM daily_totals WHERE day >= $1 AND signatures BETWEEN 0 AND $2",
        "SELECT day, CAST(sum(signatures) AS BIGINT) AS signatures FROM daily_signatures \
         WHERE day >= $1 AND signatures BETWEEN 0 AND $2 \
         AND key_id IN (SELECT key_id FROM grants WHERE user_id = $3) GROUP BY day",
    );
    let first = call.now.unix() / Time::DAY - (DAYS - 1);
    let read = |row: &Row| Ok(row.get("day").ok().zip(row.get("signatures").ok()));
    let counts = select(call, queries, args![first, MOST_IN_A_DAY], read).await?;
    let counts: BTreeMap<i64, i64> = counts.into_iter().flatten().collect();
    let day = |day: i64| DayOfSignatures {
        day: Time::from_unix(day * Time::DAY),
        signatures: counts.get(&day).copied().unwrap_or(0),
    };
    Ok((first..first + DAYS).map(day).collect())
}

async fn expiring_keys(call: &Call) -> Result<Vec<ExpiringKey>> {
    let queries = narrowed!(
        "SELECT name, expires FROM keys WHERE expires > $1 AND expires < $2 \
         AND coalesce(deleted, retired, revoked) IS NULL AND disabled = 0",
        "id IN (SELECT key_id FROM grants WHERE user_id = $3)",
        "ORDER BY expires LIMIT 5"
    );
    let read = |row: &Row| Ok(ExpiringKey { key: row.get("name")?, expires: row.get("expires")? });
    select(call, queries, soon(call), read).await
}

async fn expiring_tokens(call: &Call) -> Result<Vec<ExpiringToken>> {
    // A token that was made to last a day or less is no news when it ends.
    let queries = narrowed!(
        "SELECT tokens.id, tokens.name, keys.name AS key_name, tokens.expires FROM tokens \
         JOIN keys ON keys.id = key_id WHERE tokens.expires > $1 AND tokens.expires < $2 \
         AND tokens.expires - tokens.created > 86400 AND keys.deleted IS NULL",
        "key_id IN (SELECT key_id FROM grants WHERE user_id = $3) AND (user_id = $3 OR key_id IN \
         (SELECT key_id FROM grants WHERE user_id = $3 AND key_admin = 1))",
        "ORDER BY tokens.expires LIMIT 5"
    );
    let read = |row: &Row| {
        let (id, name) = (row.get("id")?, row.get("name")?);
        Ok(ExpiringToken { id, name, key: row.get("key_name")?, expires: row.get("expires")? })
    };
    select(call, queries, soon(call), read).await
}

async fn lone_keys(call: &Call) -> Result<Vec<LoneKey>> {
    let queries = narrowed!(
        "SELECT keys.name, (SELECT users.name FROM grants JOIN users ON users.id = user_id \
         WHERE key_id = keys.id AND users.disabled = 0 LIMIT 1) AS user_name FROM keys \
         WHERE (SELECT 1 FROM grants JOIN users ON users.id = user_id \
         WHERE key_id = keys.id AND users.disabled = 0 LIMIT 1 OFFSET 1) IS NULL \
         AND deleted IS NULL",
        "id IN (SELECT key_id FROM grants WHERE user_id = $1 AND key_admin = 1)",
        "ORDER BY keys.name LIMIT 5"
    );
    let read = |row: &Row| Ok(LoneKey { key: row.get("name")?, user: row.get("user_name")? });
    select(call, queries, args![], read).await
}

fn soon(call: &Call) -> Vec<Value> {
    args![call.now.plus(-WARN_AFTER), call.now.plus(WARN_AHEAD)]
}

async fn select<T>(
    call: &Call,
    (all, own): Queries,
    mut values: Vec<Value>,
    read: impl Fn(&Row) -> Result<T>,
) -> Result<Vec<T>> {
    let actor = call.actor()?;
    if !actor.admin {
        values.extend(args![actor.id]);
    }
    call.db().all(if actor.admin { all } else { own }, values).await?.iter().map(read).collect()
}
