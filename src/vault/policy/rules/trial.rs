//! Trying rules on the latest requests in the audit log, before they are saved.

use std::collections::VecDeque;

use sqlx::AssertSqlSafe;

use super::{Disguise, Facts, RuleSet, change::Target};
use crate::{
    protocol::{
        Result, Time,
        ops::{
            audit::{AuditRow, Event, Outcome},
            rules::{Fact, Ruled, Trial, TryRules, checked},
            signing::SignOperation,
        },
    },
    vault::{
        audit,
        call::{
            Access, Call, Perform,
            patterns::{self, Steps},
        },
        db::args,
        keys::grants,
    },
};

const REQUESTS: i64 = 200;

/// How far back in the key's log requests are looked for.
const ROWS: i64 = 5000;

impl Perform for TryRules {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Vec<Trial>> {
        let Target { key, id, .. } = Target::visible(call, &self.on).await?;
        let (noun, credential) = match &self.on {
            Ruled::Key(_) => {
                grants::require_overseer(call, &key).await?;
                ("key", None)
            }
            Ruled::Token(_) => ("token", Some(self.on.to_string())),
            Ruled::Workload(_) => ("workload", Some(self.on.to_string())),
        };
        let rules = checked(self.rules)?;
        // Only requests that were signed, or that nothing but a rule stood in the way of.
        let kinds = SignOperation::ALL.map(SignOperation::name).join("', '");
        let query = AssertSqlSafe(format!(
            "SELECT * FROM \
            (SELECT * FROM audit WHERE key_id = $1 ORDER BY id DESC LIMIT $2) AS latest \
            WHERE action IN ('{kinds}') AND credential = coalesce($3, credential) \
            AND (code IS NULL OR code IN ('rule_refused', 'quota_exceeded')) \
            ORDER BY id DESC LIMIT $4"
        ));
        let rows = call.db().all(query, args![key.id, ROWS, credential, REQUESTS]).await?;
        // A damaged row is for verification to name.
        let rows = rows.iter().filter_map(|row| audit::read_row(row).ok()).collect();
        patterns::in_turn(call, move || trials(&RuleSet { noun, id: &id, rules: &rules }, rows))
            .await
    }
}

/// Tries as many of the rows as the budget allows, and always the first. They are newest first.
fn trials(rules: &RuleSet<'_>, mut rows: Vec<AuditRow>) -> Result<Vec<Trial>> {
    let mut budget = Steps::default();
    let cost = |row: &AuditRow| rules.cost(&facts(&row.event));
    let affordable = rows.iter().map_while(|row| budget.spend(cost(row))).count();
    rows.truncate(affordable.max(1));
    let mut allowed = VecDeque::new();
    let trials = rows.into_iter().rev().map(|row| trial(rules, row, &mut allowed));
    let mut trials = trials.collect::<Result<Vec<_>>>()?;
    trials.reverse();
    Ok(trials)
}

/// As the description of the request noted them.
fn facts(event: &Event) -> Facts {
    let detail = |fact: Fact| event.details.get(fact.names().detail).map(String::as_str);
    let mut facts = Vec::new();
    if let (Some(nevra), Some(name)) = (&event.nevra, &event.package_name) {
        let (rest, arch) = nevra.rsplit_once('.').unwrap_or_default();
        let (_, release) = rest.rsplit_once('-').unwrap_or_default();
        let values = [name, detail(Fact::RpmVendor).unwrap_or_default(), release, arch];
        facts.extend(Fact::OF_PACKAGES.into_iter().zip(values.map(str::to_owned)));
    }
    for fact in Fact::OF_OTHERS {
        let values = detail(fact).into_iter().flat_map(|values| values.split(' '));
        facts.extend(values.map(|value| (fact, value.to_owned())));
    }
    facts
}

/// `allowed` holds the times of the earlier requests that these rules let through.
fn trial(rules: &RuleSet<'_>, row: AuditRow, allowed: &mut VecDeque<Time>) -> Result<Trial> {
    let operation: SignOperation = row.event.action.parse()?;
    allowed.retain(|time| time.plus(Time::HOUR) > row.time);
    let refusal = judge(rules, &row, operation, allowed.len() as i64).err();
    if refusal.is_none() {
        allowed.push_back(row.time);
    }
    Ok(Trial {
        audit_id: row.id,
        time: row.time,
        operation,
        user: row.event.user,
        source: row.event.source,
        nevra: row.event.nevra,
        signed: row.event.outcome == Outcome::Ok,
        rule: refusal.as_ref().and_then(|refusal| refusal.field.clone()),
        reason: refusal.map(|refusal| refusal.message),
    })
}

fn judge(
    rules: &RuleSet<'_>,
    row: &AuditRow,
    operation: SignOperation,
    earlier: i64,
) -> Result<()> {
    let event = &row.event;
    rules.judge_request(operation, event.source.as_ref().and_then(|it| it.parse().ok()))?;
    rules.match_facts(&facts(event))?;
    if let Some(disguise) = event.details.get(Disguise::DETAIL).and_then(|it| Disguise::named(it)) {
        rules.judge_disguise(disguise)?;
    }
    if event.details.contains_key("rpm_header") {
        rules.judge_bare_header()?;
    }
    rules.quota().filter(|quota| earlier >= quota.limit).map_or(Ok(()), |full| Err(full.refusal()))
}
