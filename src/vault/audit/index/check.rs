//! Comparing the index with the rows, while others go on writing. It takes no snapshot, because a
//! long one would keep deleted secrets in SQLite's write-ahead log.

use std::collections::{BTreeMap, BTreeSet};

use super::{TABLES, Tally, tally::Counts};
use crate::{
    protocol::{
        Result, Time,
        ops::checkpoints::{LogFault, LogFaultKind},
    },
    vault::db::{Db, Row, Sql, args},
};

const DAYS_AT_ONCE: usize = 16;

/// `tally` has seen the whole log. Damage is known before the row `from`, so nothing that depends
/// on those rows is compared.
pub async fn first_fault(sql: &Sql, mut tally: Tally, from: i64) -> Result<Option<LogFault>> {
    match in_days(sql, &tally, from).await? {
        None => in_totals(sql, &mut tally, from).await,
        fault => Ok(fault),
    }
}

/// For the indexes that the database itself keeps.
pub async fn first_fault_of_the_engine(db: &Db) -> Result<Option<LogFault>> {
    for table in TABLES {
        if !db.indexes_agree_with(table).await? {
            let what = format!(
                "SQLite finds the table {table} or one of its indexes damaged, so a search can \
                 miss rows."
            );
            return Ok(Some(fault(0, &what)));
        }
    }
    Ok(None)
}

/// A search by date finds a row if the nearest entry at or before it has the row's day.
async fn in_days(sql: &Sql, tally: &Tally, from: i64) -> Result<Option<LogFault>> {
    let rows = sql.all("SELECT first_id, day FROM audit_days", args![]).await?;
    let entry = |row: &Row| Ok((row.get("first_id")?, row.get("day")?));
    let Ok(stored) = rows.iter().map(entry).collect::<Result<BTreeMap<i64, i64>>>() else {
        return Ok(Some(unreadable("audit_days")));
    };
    let day_at = |days: &BTreeMap<i64, i64>, id: i64| days.range(..=id).next_back().map(|it| *it.1);
    // The two can begin to differ only where one of them changes.
    let changes = stored.keys().chain(tally.days.keys()).copied().chain([from]);
    let wrong = changes
        .filter(|id| *id >= from && Some(*id) <= tally.last)
        .filter(|id| day_at(&stored, *id) != day_at(&tally.days, *id));
    Ok(wrong.min().map(|id| {
        let what = format!(
            "The table audit_days does not have row {id} under its day, so a search by date can \
             miss rows."
        );
        fault(id, &what)
    }))
}

async fn in_totals(sql: &Sql, tally: &mut Tally, from: i64) -> Result<Option<LogFault>> {
    let query = "SELECT day FROM daily_totals UNION SELECT day FROM daily_signatures";
    let rows = sql.all(query, args![]).await?;
    let Ok(mut days) = rows.iter().map(|row| row.get("day")).collect::<Result<BTreeSet<i64>>>()
    else {
        return Ok(Some(unreadable("daily_totals or daily_signatures")));
    };
    days.extend(tally.signatures.keys());
    let damaged = tally.days.range(..=from).map(|(_, day)| *day).max().filter(|_| from > 1);
    let days = Vec::from_iter(days.into_iter().filter(|day| Some(*day) > damaged));

    for days in days.chunks(DAYS_AT_ONCE) {
        // One statement sees one moment, so these are the totals of the rows up to `newest`.
        let query = "SELECT day, key_id, signatures, (SELECT max(id) FROM audit) AS newest FROM \
            (SELECT day, key_id, signatures FROM daily_signatures WHERE day >= $1 AND day <= $2 \
            UNION ALL SELECT day, NULL, signatures FROM daily_totals WHERE day >= $1 AND day <= $2) \
            AS totals";
        let rows = sql.all(query, args![days.first().copied(), days.last().copied()]).await?;
        let Ok(stored) = Stored::read(&rows) else {
            return Ok(Some(unreadable("daily_totals or daily_signatures")));
        };
        if let Some(newest) = stored.newest {
            tally.catch_up(sql, newest).await?;
        }
        if let Some(fault) = days.iter().find_map(|day| stored.fault_on(*day, tally)) {
            return Ok(Some(fault));
        }
    }
    Ok(None)
}

/// The stored totals of some days.
#[derive(Default)]
struct Stored {
    by_key: BTreeMap<i64, Counts>,
    in_all: BTreeMap<i64, i64>,
    newest: Option<i64>,
}

impl Stored {
    fn read(rows: &[Row]) -> Result<Self> {
        let mut stored = Self::default();
        for row in rows {
            let (day, signatures) = (row.get("day")?, row.get("signatures")?);
            match row.get("key_id")? {
                Some(key) => stored.by_key.entry(day).or_default().insert(key, signatures),
                None => stored.in_all.insert(day, signatures),
            };
            stored.newest = row.get("newest")?;
        }
        Ok(stored)
    }

    fn fault_on(&self, day: i64, tally: &Tally) -> Option<LogFault> {
        let logged = tally.signatures.get(&day);
        let sum = logged.map(|counts| counts.values().sum::<i64>());
        let date = Time::from_unix(day.saturating_mul(Time::DAY)).format("%Y-%m-%d");
        let shown = self.in_all.get(&day).copied();
        let what = if shown != sum {
            let (shown, sum) = (shown.unwrap_or(0), sum.unwrap_or(0));
            format!(
                "The table daily_totals counts {shown} signatures on {date}, and the log {sum}."
            )
        } else if self.by_key.get(&day) != logged {
            format!("The table daily_signatures and the log differ on what keys signed on {date}.")
        } else {
            return None;
        };
        let first_row = tally.days.iter().find(|(_, begun)| **begun == day);
        Some(fault(first_row.map_or(0, |(id, _)| *id), &what))
    }
}

fn unreadable(table: &str) -> LogFault {
    fault(0, &format!("The table {table} holds values that it cannot have."))
}

fn fault(row: i64, what: &str) -> LogFault {
    let fix = "Find out who changed the database, and run `chancery audit reindex`.";
    LogFault { kind: LogFaultKind::Index, row, message: format!("{what} {fix}") }
}
