//! Judging a log line by line, in constant memory. It does not know where the lines come from.

use std::collections::BTreeSet;

use super::{
    checkpoint::is_genuine,
    hash::{GENESIS, hash},
};
use crate::protocol::ops::{
    audit::AuditRow,
    checkpoints::{Checkpoint, ExportLine, LogFault, LogFaultKind as Kind, Proof},
};

pub struct Checker {
    /// The last row that passed, and its hash.
    row: i64,
    hash: String,
    /// Rows up to this one are taken as they are.
    skipped: i64,
    /// Genuine checkpoints from outside the log that are not yet reached, the nearest last.
    awaited: Vec<Checkpoint>,
    trusted_keys: BTreeSet<String>,
    /// The newest that fits and names a trusted key. It vouches for all before it, so it alone
    /// has its signature checked, at the end.
    proved: Option<Checkpoint>,
    fault: Option<LogFault>,
}

impl Checker {
    /// `earlier` are genuine checkpoints that were kept outside the log. Their keys are trusted.
    pub fn new(mut earlier: Vec<Checkpoint>) -> Self {
        earlier.sort_by_key(|checkpoint| -checkpoint.row);
        Self {
            row: 0,
            hash: GENESIS.to_owned(),
            skipped: 0,
            trusted_keys: earlier.iter().map(|it| it.public_key.clone()).collect(),
            awaited: earlier,
            proved: None,
            fault: None,
        }
    }

    /// Passes over the rows before this one, and over damage among them.
    #[must_use]
    pub fn starting_at(self, row: i64) -> Self {
        Self { skipped: row - 1, ..self }
    }

    /// For lines that carry on where this checkpoint ends.
    #[cfg(feature = "server")]
    pub(crate) fn after(checkpoint: Checkpoint) -> Self {
        Self { row: checkpoint.row, hash: checkpoint.hash.clone(), ..Self::new(vec![checkpoint]) }
    }

    #[cfg(feature = "server")]
    pub(crate) fn also_trust(&mut self, earlier: Option<Checkpoint>, public_key: String) {
        self.trusted_keys.insert(public_key);
        self.awaited.extend(earlier);
        self.awaited.sort_by_key(|checkpoint| -checkpoint.row);
    }

    /// The first row that is judged.
    #[cfg(feature = "server")]
    pub(crate) fn first_row(&self) -> i64 {
        self.skipped + 1
    }

    pub(crate) fn tip(&self) -> (i64, String) {
        (self.row, self.hash.clone())
    }

    pub fn feed(&mut self, line: ExportLine) {
        self.meet_awaited();
        match line {
            ExportLine::Row(row) if self.fault.is_some() => self.look_for_the_missing(*row),
            _ if self.fault.is_some() => {}
            ExportLine::Row(row) if self.is_skipped(row.id) => {
                (self.row, self.hash) = (row.id, row.hash)
            }
            ExportLine::Row(row) => self.check_row(*row),
            ExportLine::Malformed(id) if self.is_skipped(id) => self.row = id,
            ExportLine::Malformed(id) if id > self.row + 1 => self.fail_removed(id),
            ExportLine::Malformed(id) => {
                self.fail(
                    Kind::Changed,
                    id,
                    format!("Row {id} was changed to values that no row can have."),
                );
            }
            ExportLine::Checkpoint(checkpoint) => self.meet(checkpoint),
            ExportLine::ChanceryAuditExport(_) | ExportLine::End(_) => {}
        }
    }

    pub fn finish(mut self) -> Proof {
        self.meet_awaited();
        if let Some(beyond) = self.awaited.pop() {
            self.meet(beyond);
        }
        if let Some(forged) = self.proved.take_if(|checkpoint| !is_genuine(checkpoint)) {
            // What was said of later rows may have rested on it.
            self.fault = None;
            self.fail_forged(&forged);
        }
        Proof {
            sound: self.fault.is_none(),
            last_row: self.row,
            checkpoint: self.proved,
            fault: self.fault,
        }
    }

    fn is_skipped(&self, id: i64) -> bool {
        self.skipped > 0 && id <= self.skipped && self.row <= self.skipped
    }

    fn check_row(&mut self, row: AuditRow) {
        let (id, before) = (row.id, self.row);
        if id > before + 1 {
            self.fail_removed(id);
            self.look_for_the_missing(row);
        } else if id < 1 {
            self.fail(
                Kind::Changed,
                id,
                format!("Row {id} was inserted: the log begins at row 1."),
            );
        } else if id <= before {
            let message = format!("Row {id} is out of order: it appears again after row {before}.");
            self.fail(Kind::Reordered, before + 1, message);
        } else if hash(&self.hash, &row) == row.hash {
            (self.row, self.hash) = (id, row.hash);
        } else if before == self.proved_row() {
            self.fail(Kind::Changed, id, format!("Row {id} was changed."));
        } else {
            let message =
                format!("Row {id} was changed, unless the row before was forged with a new hash.");
            self.fail(Kind::Changed, id, message);
        }
    }

    /// A row that is not in its place may turn up later, where its hash still gives it away.
    fn look_for_the_missing(&mut self, found: AuditRow) {
        let (place, id) = (found.id, self.row + 1);
        let candidate = AuditRow { id, ..found };
        if let Some(fault) = &mut self.fault
            && matches!(fault.kind, Kind::Changed | Kind::Removed)
            && fault.row == id
            && hash(&self.hash, &candidate) == candidate.hash
        {
            fault.kind = Kind::Reordered;
            fault.message = match place == id {
                true => format!("Row {id} was reordered: it comes after later rows."),
                false => format!("Row {id} was reordered: it is now numbered {place}."),
            };
        }
    }

    fn meet_awaited(&mut self) {
        while let Some(checkpoint) = self.awaited.pop_if(|it| it.row <= self.row) {
            self.meet(checkpoint);
        }
    }

    fn meet(&mut self, checkpoint: Checkpoint) {
        let Checkpoint { row, time, .. } = checkpoint;
        if self.fault.is_some() || self.is_passed_over(row) {
            return;
        }
        if row == self.row && checkpoint.hash == self.hash {
            if self.trusted_keys.contains(&checkpoint.public_key) {
                self.proved = Some(checkpoint);
            }
        } else if !is_genuine(&checkpoint) {
            self.fail_forged(&checkpoint);
        } else if row > self.row {
            let first = self.row + 1;
            let message = format!(
                "The log's tail was cut: {} gone, and was there at {time}.",
                rows_are(first, row)
            );
            self.fail(Kind::Cut, first, message);
        } else {
            let first = (self.proved_row().max(self.skipped) + 1).min(row);
            let message = format!(
                "The log was rewritten: {} not what was signed at {time}.",
                rows_are(first, row)
            );
            self.fail(Kind::Rewritten, first, message);
        }
    }

    fn is_passed_over(&self, row: i64) -> bool {
        self.skipped > 0 && row <= self.skipped
    }

    fn proved_row(&self) -> i64 {
        self.proved.as_ref().map_or(0, |checkpoint| checkpoint.row)
    }

    fn fail_removed(&mut self, next: i64) {
        let first = self.row + 1;
        let message = match next - 1 {
            last if last == first => format!("Row {first} was removed."),
            last => format!("Rows {first} to {last} were removed."),
        };
        self.fail(Kind::Removed, first, message);
    }

    fn fail_forged(&mut self, Checkpoint { row, .. }: &Checkpoint) {
        let message =
            format!("The checkpoint of row {row} was forged or changed: its signature is wrong.");
        self.fail(Kind::ForgedCheckpoint, *row, message);
    }

    fn fail(&mut self, kind: Kind, row: i64, message: String) {
        self.fault.get_or_insert(LogFault { kind, row, message });
    }
}

fn rows_are(first: i64, last: i64) -> String {
    if first == last {
        format!("row {first} is")
    } else {
        format!("the run of rows {first} to {last} is")
    }
}
