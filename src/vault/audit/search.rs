//! Reading the log by filter, in a time that does not grow with the log.
//!
//! Neither database walks an index in order across an `OR`. So the most telling filter is split
//! into its alternatives, each is read newest first from its own index, and the results are merged.

use std::{cmp::Reverse, collections::BTreeMap, ops::Range};

use sqlx::AssertSqlSafe;

use super::{chain::read_damaged_row, days, pasted, read_row};
use crate::{
    protocol::{
        Id, Page, Result,
        ops::{
            audit::{ANY_SIGNATURE, AuditRow, ListAudit, Outcome},
            signing::SignOperation,
        },
    },
    vault::db::{Column, Sql, Value, args},
};

/// A column with its comparison, which is always our own text, and the value to compare with.
type Test = (&'static str, Value);

/// A row passes when any of these holds.
pub(super) type Filter = Vec<Test>;

/// Whose rows a search may show.
pub struct Reader {
    pub user: Id,
    /// The keys that they administer. `None` for a server admin, who sees every row.
    pub keys: Option<Vec<Id>>,
}

pub async fn find(sql: &Sql, list: &ListAudit, reader: Reader) -> Result<Page<AuditRow>> {
    let mut filters = filters(list, sql, reader).await?;
    let leading = (!filters.is_empty()).then(|| filters.remove(0));
    let alternatives = match leading {
        Some(tests) => tests.into_iter().map(Some).collect(),
        None => vec![None],
    };
    filters.extend(list.since.map(|time| vec![("time >=", time.to_value())]));
    filters.extend(list.until.map(|time| vec![("time <", time.to_value())]));
    let ids = ids(list, sql).await?;
    let mut newest = BTreeMap::new();
    for test in alternatives {
        let (query, values) = select(list, &ids, test, &filters);
        for row in sql.all(AssertSqlSafe(query), values).await? {
            // The rows must stay readable, above all when something is wrong with them.
            let row = read_row(&row).ok().or_else(|| read_damaged_row(&row));
            newest.extend(row.map(|row| (Reverse(row.id), row)));
        }
        while newest.len() as i64 > list.limit.probe() {
            newest.pop_last();
        }
    }
    Ok(Page::of(newest.into_values().collect(), list.limit, |row| row.id.to_string()))
}

async fn ids(list: &ListAudit, sql: &Sql) -> Result<Range<i64>> {
    let mut ids = 0..list.cursor.unwrap_or(i64::MAX);
    if let Some(since) = list.since {
        ids.start = days::first_id(sql, since).await?;
    }
    if let Some(until) = list.until {
        ids.end = ids.end.min(days::end_id(sql, until).await?);
    }
    Ok(ids)
}

/// The filters that have an index, from the one that matches fewest rows.
async fn filters(list: &ListAudit, sql: &Sql, reader: Reader) -> Result<Vec<Filter>> {
    let given = |text: &Option<String>| {
        text.as_deref().map(str::trim).filter(|text| !text.is_empty()).map(str::to_owned)
    };
    let mut filters = Vec::new();
    if let Some(digest) = given(&list.digest) {
        filters.push(pasted::digest(sql, &digest).await?);
    }
    if let Some(package) = given(&list.package) {
        filters.extend(pasted::package(&package));
    }
    if let Some(name) = given(&list.user) {
        let mut filter = vec![("user_name =", name.to_value())];
        let user = id_of(sql, "SELECT id FROM users WHERE lower(name) = lower($1)", &name).await?;
        filter.extend(user.map(|id| ("user_id =", id.to_value())));
        filters.push(filter);
    }
    let administered = reader.keys;
    let (mut by_key, mut sees_the_key) = (None, false);
    if let Some(name) = given(&list.key) {
        let filter = by_key.insert(vec![("key_name =", name.to_value())]);
        let query = "SELECT id FROM keys WHERE lower(name) = lower($1) AND deleted IS NULL";
        if let Some(key) = id_of(sql, query, &name).await? {
            filter.push(("key_id =", key.to_value()));
            sees_the_key = administered.iter().flatten().any(|id| *id == key);
        }
    }
    let own = ("user_id =", reader.user.to_value());
    let visible = administered.map(|keys| {
        [own].into_iter().chain(keys.iter().map(|id| ("key_id =", id.to_value()))).collect()
    });
    // Of a key that they do not administer, a user sees only their own few rows.
    let pair = if sees_the_key { [by_key, visible] } else { [visible, by_key] };
    filters.extend(pair.into_iter().flatten());
    let action = given(&list.action).map(|action| match action.as_str() {
        ANY_SIGNATURE => SignOperation::ALL.map(|it| ("action =", it.name().to_value())).into(),
        _ => vec![("action =", action.to_value())],
    });
    let outcome = list.outcome.map(|outcome| vec![("outcome =", outcome.name().to_value())]);
    let pair = if fault(list).is_some() { [outcome, action] } else { [action, outcome] };
    filters.extend(pair.into_iter().flatten());
    Ok(filters)
}

/// The id that a name has now, which finds the rows from before it was renamed.
async fn id_of(sql: &Sql, query: &'static str, name: &str) -> Result<Option<Id>> {
    sql.first(query, args![name]).await?.map(|row| row.get("id")).transpose()
}

fn fault(list: &ListAudit) -> Option<Outcome> {
    list.outcome.filter(|outcome| *outcome != Outcome::Ok)
}

fn select(
    list: &ListAudit,
    ids: &Range<i64>,
    leading: Option<Test>,
    others: &[Filter],
) -> (String, Vec<Value>) {
    let mut values = args![list.limit.probe(), ids.start, ids.end];
    let mut condition = |(comparison, value): &Test| {
        values.push(value.clone());
        format!("{comparison} ${}", values.len())
    };
    let mut conditions = vec!["id >= $2 AND id < $3".to_owned()];
    conditions.extend(leading.as_ref().map(&mut condition));
    // Keys and users have indexes of their faults alone, which need this very wording.
    if let (Some((column, _)), Some(fault)) = (&leading, fault(list))
        && (column.starts_with("key_") || column.starts_with("user_"))
    {
        let outcome = condition(&("outcome =", fault.name().to_value()));
        conditions.push(format!("{outcome} AND outcome <> 'ok'"));
    }
    // `IS TRUE` keeps the planner from the index of a filter that matches more.
    let unindexed = |filter: &Filter| format!("({}) IS TRUE", any(filter, &mut condition));
    conditions.extend(others.iter().map(unindexed));
    let conditions = conditions.join(" AND ");
    (format!("SELECT * FROM audit WHERE {conditions} ORDER BY id DESC LIMIT $1"), values)
}

/// Joins by halves, since SQLite refuses an expression that is a thousand deep.
fn any(tests: &[Test], condition: &mut impl FnMut(&Test) -> String) -> String {
    match tests {
        [] => "1 = 0".to_owned(),
        [test] => condition(test),
        _ => {
            let (left, right) = tests.split_at(tests.len() / 2);
            format!("({} OR {})", any(left, condition), any(right, condition))
        }
    }
}
