//! Reading the log by filter, in a time that does not grow with the log.
//!
//! Neither database walks an index in order across an `OR`. So the most telling filter is split
//! into its alternatives, each is read newest first from its own index, and the results are merged.

use std::{cmp::Reverse, collections::BTreeMap};

use sqlx::AssertSqlSafe;

use super::read_row;
use crate::{
    protocol::{
        Page, Result,
        ops::audit::{AuditRow, ListAudit},
    },
    vault::{
        call::Call,
        db::{Column, Value, args},
        dispatch::{Access, Perform},
        keys::KeyRow,
        users::UserRow,
    },
};

/// A column with its comparison, which is always our own text, and the value to compare with.
type Test = (&'static str, Value);

/// A row passes when any of these holds.
type Filter = Vec<Test>;

impl Perform for ListAudit {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Page<AuditRow>> {
        let filters = filters(&self, call).await?;
        let mut newest = BTreeMap::new();
        let (alternatives, others) = match filters.split_first() {
            Some((first, others)) => (first.clone(), others),
            None => (vec![("id >", 0.to_value())], &[][..]),
        };
        for test in alternatives {
            let (query, values) = select(test, others, self.limit.probe());
            for row in call.db().all(AssertSqlSafe(query), values).await? {
                let row = read_row(&row)?;
                newest.insert(Reverse(row.id), row);
            }
            while newest.len() as i64 > self.limit.probe() {
                newest.pop_last();
            }
        }
        Ok(Page::of(newest.into_values().collect(), self.limit, |row| row.id.to_string()))
    }
}

/// The filters, from the one that matches fewest rows to the one that matches most.
async fn filters(list: &ListAudit, call: &Call) -> Result<Vec<Filter>> {
    let given = |text: &Option<String>| {
        text.as_deref().map(str::trim).filter(|text| !text.is_empty()).map(str::to_owned)
    };
    let mut filters = Vec::new();
    if let Some(digest) = given(&list.digest) {
        let digest = digest.to_lowercase().to_value();
        filters.push(vec![("sha256 =", digest.clone()), ("content_sha256 =", digest)]);
    }
    if let Some(package) = given(&list.package) {
        filters.push(vec![("nevra =", package.to_value()), ("package_name =", package.to_value())]);
    }
    if let Some(name) = given(&list.key) {
        let mut filter = vec![("key_name =", name.to_value())];
        if let Ok(name) = name.parse() {
            let key = KeyRow::by_name(call.db(), &name).await?;
            filter.extend(key.map(|key| ("key_id =", key.id.to_value())));
        }
        filters.push(filter);
    }
    if let Some(name) = given(&list.user) {
        let mut filter = vec![("user_name =", name.to_value())];
        if let Ok(name) = name.parse() {
            let user = UserRow::by_name(call.db(), &name).await?;
            filter.extend(user.map(|user| ("user_id =", user.id.to_value())));
        }
        filters.push(filter);
    }
    filters.extend(visible_to(call).await?);
    let plain = [
        given(&list.action).map(|action| ("action =", action.to_value())),
        list.outcome.map(|outcome| ("outcome =", outcome.name().to_value())),
        list.since.map(|time| ("time >=", time.to_value())),
        list.until.map(|time| ("time <", time.to_value())),
        list.cursor.map(|id| ("id <", id.to_value())),
    ];
    filters.extend(plain.into_iter().flatten().map(|test| vec![test]));
    Ok(filters)
}

async fn visible_to(call: &Call) -> Result<Option<Filter>> {
    let actor = call.actor()?;
    if actor.admin {
        return Ok(None);
    }
    let mut filter = vec![("user_id =", actor.id.to_value())];
    let query = "SELECT key_id FROM grants WHERE user_id = $1 AND key_admin = 1";
    for row in call.db().all(query, args![actor.id]).await? {
        filter.push(("key_id =", row.get::<String>("key_id")?.to_value()));
    }
    Ok(Some(filter))
}

fn select(first: Test, others: &[Filter], limit: i64) -> (String, Vec<Value>) {
    let mut values = args![limit];
    let mut condition = |(comparison, value): &Test| {
        values.push(value.clone());
        format!("{comparison} ${}", values.len())
    };
    let mut conditions = vec![condition(&first)];
    conditions.extend(others.iter().map(|filter| any(filter, &mut condition)));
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
