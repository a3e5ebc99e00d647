//! What the index should hold, worked out from the rows of the log. It grows with the number of days
//! and keys, not with the number of rows.

use std::collections::BTreeMap;

use crate::{
    protocol::{
        Result,
        ops::{
            audit::{AuditRow, Outcome},
            checkpoints::ExportLine,
            signing::SignOperation,
        },
    },
    vault::{
        audit::{checkpoints::stored, days},
        db::Sql,
    },
};

/// The signatures of one day, by the id of their key.
pub type Counts = BTreeMap<String, i64>;

#[derive(Default)]
pub struct Tally {
    /// The id of the newest row that was seen.
    pub last: Option<i64>,
    /// The day of each row whose day is not that of the row before, by the row's id.
    pub days: BTreeMap<i64, i64>,
    /// By day.
    pub signatures: BTreeMap<i64, Counts>,
}

impl Tally {
    pub fn count(&mut self, line: &ExportLine) {
        match line {
            ExportLine::Row(row) => self.count_row(row),
            ExportLine::Malformed(id) => self.last = Some(*id),
            _ => {}
        }
    }

    /// Counts the rows that it has not seen, up to this id.
    pub async fn catch_up(&mut self, sql: &Sql, to: i64) -> Result<()> {
        while self.last < Some(to) {
            let part = stored::part(sql, self.last).await?;
            let is_due = |line: &&ExportLine| match line {
                ExportLine::Row(row) => row.id <= to,
                ExportLine::Malformed(id) => *id <= to,
                _ => false,
            };
            part.lines.iter().filter(is_due).for_each(|line| self.count(line));
            if part.next.is_none_or(|next| next >= to) {
                break;
            }
        }
        Ok(())
    }

    fn count_row(&mut self, AuditRow { id, time, event, .. }: &AuditRow) {
        self.last = Some(*id);
        let day = days::of(*time);
        if self.days.values().next_back() != Some(&day) {
            self.days.insert(*id, day);
        }
        let is_signature = event.outcome == Outcome::Ok
            && SignOperation::ALL.iter().any(|operation| operation.name() == event.action);
        if let Some(key) = event.key_id.as_ref().filter(|_| is_signature) {
            *self.signatures.entry(day).or_default().entry(key.clone()).or_default() += 1;
        }
    }
}
