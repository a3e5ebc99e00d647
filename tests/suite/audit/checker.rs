//! The checker on random logs with one random edit each.

use chancery::{
    protocol::{
        Time,
        ops::{
            audit::{AuditRow, Event},
            proof::{ExportLine, LogFaultKind},
        },
    },
    vault::{
        audit::{GENESIS, hash},
        proof::Checker,
    },
};
use proptest::{collection::vec, prelude::*, sample::Index};

use crate::support::tools::seeded;

fn chained(actions: Vec<String>) -> Vec<AuditRow> {
    let mut previous = GENESIS.to_owned();
    let link = |(id, action)| {
        let event = Event { action, ..Event::default() };
        let mut row =
            AuditRow { id, time: Time::from_unix(id), event, format: 1, hash: String::new() };
        previous = hash(&previous, &row);
        row.hash.clone_from(&previous);
        row
    };
    (1..).zip(actions).map(link).collect()
}

fn fault(rows: Vec<AuditRow>) -> Option<(LogFaultKind, usize)> {
    let mut checker = Checker::new(Vec::new());
    rows.into_iter().for_each(|row| checker.feed(ExportLine::Row(row.into())));
    checker.finish().fault.map(|fault| (fault.kind, fault.row as usize))
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_one_edit_is_named_at_its_row(actions in vec("\\PC{0,3}", 2..20), first: Index, second: Index) {
        let rows = chained(actions);
        let at = first.index(rows.len() - 1);
        let later = at + 1 + second.index(rows.len() - at - 1);
        let after = |edit: &dyn Fn(&mut Vec<AuditRow>)| {
            let mut rows = rows.clone();
            edit(&mut rows);
            fault(rows)
        };
        prop_assert!(fault(rows.clone()).is_none());
        prop_assert!(after(&|rows| rows[at].event.action.push('x')) == Some((LogFaultKind::Changed, at + 1)));
        prop_assert!(after(&|rows| drop(rows.remove(at))) == Some((LogFaultKind::Removed, at + 1)));
        prop_assert!(after(&|rows| rows.swap(at, later)) == Some((LogFaultKind::Reordered, at + 1)));
        let swap_places = |rows: &mut Vec<AuditRow>| {
            (rows[at].id, rows[later].id) = (rows[later].id, rows[at].id);
            rows.swap(at, later);
        };
        prop_assert!(after(&swap_places) == Some((LogFaultKind::Reordered, at + 1)));
    }
}
